"""The agent in someone's own firmware, and the adapters that no emulated board picks."""

import io
import json
import operator
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from boards.rig import mpremote, setup_of
from support import ROOT, integer_schemes
from tsra_agent import VERSION
from tsra_emulator.channel.messages import Beacon
from tsra_firmware import wire
from tsra_host.boards.cable.board import Board
from tsra_host.boards.cable.line import Line
from tsra_host.schemes.table import SCHEMES

APPLICATION = Path(__file__).with_name("embedded_use.py")


def test_the_mip_package_lists_every_module_of_the_agent():
    package = json.loads((ROOT / "package.json").read_text())
    modules = sorted(p.relative_to(ROOT / "agent").as_posix() for p in ROOT.glob("agent/**/*.py"))
    assert package == {"version": VERSION, "urls": [[path, f"agent/{path}"] for path in modules]}


def test_the_manifest_freezes_the_agents_package():
    frozen = []
    calls = {"metadata": dict, "package": lambda name, base_path: frozen.append((base_path, name))}
    runpy.run_path(ROOT / "manifest.py", calls)
    assert [ROOT.joinpath(*place, "agent.py").is_file() for place in frozen] == [True]


def test_the_class_installed_by_mip_never_allocates_and_decides_as_on_cpython(blank_node, capsys):
    modules = [SCHEMES[name] for name in integer_schemes()]
    main = runpy.run_path(APPLICATION)["main"]
    for module in modules:
        main(module)
    mpremote(blank_node, "mip", "install", ROOT / "package.json")
    calls = [word for module in modules for word in ("exec", f"main({module!r})")]
    assert mpremote(blank_node, "run", APPLICATION, *calls) == capsys.readouterr().out


def test_the_esp32s_adapter_works_with_the_heap_locked(node):
    # A stale .py wins over the .mpy beside it.
    adapter = ROOT / "firmware/tsra_firmware/ports/polled.py"
    mpremote(node, "cp", adapter, ":_tsra/tsra_firmware/port.py")
    with Line(node) as line:
        board = Board(line, setup_of())
        assert sum(board.step(Beacon(slot, 0)) is not None for slot in range(200)) > 10
    assert "poller" in mpremote(
        node, "resume", "exec", "import tsra_firmware.port as p;print(dir(p))"
    )


@pytest.mark.parametrize(("real_time", "spin_ms"), [(0, 50), (1, 2000)])
def test_the_esp32s_adapter_naps_once_the_bridge_is_quiet(monkeypatch, real_time, spin_ms):
    waits = []  # each poll takes a millisecond, and its time-out

    def ipoll(wait_ms):
        waits.append(wait_ms)
        return [None] * (ticks_ms() > 3000)

    def ticks_ms():
        return len(waits) + sum(waits)

    poller = SimpleNamespace(register=lambda *_: None, ipoll=ipoll)
    stand_ins = {
        "select": SimpleNamespace(poll=lambda: poller, POLLIN=1),
        "time": SimpleNamespace(ticks_ms=ticks_ms, ticks_diff=operator.sub),
        "tsra_firmware.device": SimpleNamespace(status={wire.REAL_TIME: real_time}),
    }
    adapter = {}
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", io.BytesIO(b"#"))
        for name, module in stand_ins.items():
            patch.setitem(sys.modules, name, module)
        exec((ROOT / "firmware/tsra_firmware/ports/polled.py").read_text(), adapter)
        assert adapter["read_byte"]() == ord("#")
    assert waits.count(0) == spin_ms + 1
    assert waits[-1] > 10
