"""Installs the product as a user would, with dependencies from this environment."""

import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from support import ROOT

EXTRAS = ("numba", "scipy", "joblib", "gymnasium", "pettingzoo")


def run(*command, status=0):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == status, done.stderr
    return done


def pip(*arguments):
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "--no-index", "--no-build-isolation")


def borrow_dependencies(site):
    """Link to every package here but tsra itself and the extras."""
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if "tsra" not in path.name and not path.name.startswith(EXTRAS):
            (site / path.name).symlink_to(path)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_when_installed_outside_the_checkout(source, tmp_path):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    pip("wheel", "--wheel-dir", "wheels", ROOT if source == "wheel" else f"git+{ROOT.as_uri()}")
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    pip("--python", "env/bin/python", "install", *Path("wheels").glob("*.whl"))
    borrow_dependencies(next(tmp_path.glob("env/lib/python*/site-packages")))
    home = run("env/bin/python", "-c", "import tsra_firmware; print(tsra_firmware.__file__)")
    assert home.stdout.startswith(str(tmp_path))

    demo = run("env/bin/tsra", "demo", "--slots", "500", "--json", "--out", "record")
    assert json.loads(demo.stdout)["complete"]
    assert "[study]" in run("env/bin/tsra", "--help").stdout.partition("simulate")[2]
    run("env/bin/tsra", "report", "record", "--html", "report.html")
    run("env/bin/tsra", "replay", "record")
    Path("s.toml").write_text(run("env/bin/tsra", "demo", "--show").stdout)
    assert 'pip install "tsra[study]"' in run("env/bin/tsra", "simulate", "s.toml", status=2).stderr

    Path("examples").mkdir()
    Path("examples/backoff.toml").write_text("# mine")
    assert "Kept your own" in run("env/bin/tsra", "examples").stderr
    assert Path("examples/backoff.toml").read_text() == "# mine"
    run("env/bin/python", "examples/own_radio.py")
    assert '"tsra[learn]"' in run("env/bin/python", "examples/learner.py", status=1).stderr
