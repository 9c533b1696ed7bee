# What the board tests and the firmware's type check need, installed into .tools/ without root.

NODE_MICROPYTHON := @micropython/micropython-webassembly-pyscript
STUBS := .tools/stubs

.PHONY: board-tools board-types

board-tools: .tools/node_modules/$(NODE_MICROPYTHON)

.tools/node_modules/$(NODE_MICROPYTHON):
	@mkdir -p .tools
	@npm install --prefix .tools --silent --no-audit --no-fund $(NODE_MICROPYTHON)@1.27.0 || \
		echo "Tests on MicroPython in Node will be skipped. Install npm: sudo apt-get install nodejs npm"

$(STUBS)/micropython.pyi: | $(VENV)/.dev
	$(INSTALL) --target $(STUBS) 'micropython-rp2-stubs==1.29.*'

board-types: $(STUBS)/micropython.pyi
	$(BIN)/mypy --config-file firmware/mypy.ini
