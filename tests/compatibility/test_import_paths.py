"""Every released module can still be imported by its released path."""

import importlib
import subprocess
import sys

import pytest

from support import ROOT
from tsra_emulator.moved import MODULES, NAMES

RELEASED = (ROOT / "tests/samples/released-modules.txt").read_text().split()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_each_released_path_leads_to_one_copy_of_its_module():
    assert set(MODULES) <= set(RELEASED)
    for path in RELEASED:
        module = importlib.import_module(path)
        assert sys.modules[module.__name__] is module
        assert module.__spec__.name == module.__name__
        assert module.__name__ in (path, MODULES.get(path))
        assert all(hasattr(module, name) for name in NAMES.get(path, ()))


@pytest.mark.parametrize(
    ("statement", "warning"),
    [
        ("from tsra_host.records.fates import Fates", "now tsra_host.analysis.frame_outcomes"),
        ("import tsra_emulator.links.fading", "now tsra_emulator.channel.links.fading"),
        ("from tsra_emulator.channel import judge", "now tsra_emulator.channel.rules"),
        ("from tsra_host.boards import installing", "now tsra_host.boards.install.installer"),
    ],
)
def test_an_old_path_warns_at_the_users_own_line(statement, warning):
    done = subprocess.run([sys.executable, "-c", statement], capture_output=True, text=True)
    assert done.returncode == 0
    assert "<string>:1: DeprecationWarning" in done.stderr and warning in done.stderr
