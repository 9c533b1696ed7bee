PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile

# Containers often set this. Each of the tests' many processes would then compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lint setup

# The demo needs none of the extras, so it does not wait for them.
demo: $(VENV)/.base
	$(BIN)/tsra demo

# Many tests wait for a board or a time-out, so three workers pay even on two cores.
test: setup board-tools
	$(BIN)/pytest -n 3 --dist worksteal

quick: setup
	$(BIN)/pytest -n 3 --dist worksteal -m "not slow"

lint: setup board-tools board-types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: $(VENV)/.dev

# A current pip installs in half the time of the one that comes with Python 3.11.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tsra needs Python 3.11 or later; name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --upgrade pip

$(VENV)/.base: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	$(INSTALL) --no-deps LoRaRF==1.4.0 # a driver for the tests; what it depends on needs a Raspberry Pi
	@touch $(VENV)/.base $@

include boards.mk
