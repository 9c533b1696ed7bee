"""The gateway's policy on real MicroPython, with the heap locked."""

import runpy
from pathlib import Path

from boards.rig import mpremote
from support import ROOT

APPLICATION = Path(__file__).with_name("gateway_use.py")


def test_it_never_allocates_and_calls_as_on_cpython(blank_node, capsys):
    runpy.run_path(APPLICATION)["main"]()
    mpremote(blank_node, "mip", "install", ROOT / "package.json")
    assert mpremote(blank_node, "run", APPLICATION, "exec", "main()") == capsys.readouterr().out
