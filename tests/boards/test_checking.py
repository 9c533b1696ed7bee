from pathlib import Path

from boards.rig import played, stored
from support import tsra, tsra_json
from tsra_host.boards.install.checking import check_board

STEPS = ["port", "prompt", "file system", "agent", "round trip"]


def outcomes(report):
    assert [step.name for step in report.steps] == STEPS
    return [step.outcome for step in report.steps]


def test_a_sound_board_passes_and_keeps_its_files(node_with, flashed_storage):
    port = node_with({"boot.py": "print('good \\x1b[2Jmorning')\n"}, agent=flashed_storage)
    before = stored(Path("storage"))
    lines = tsra("boards", "--check", port).stdout.splitlines()
    assert [line[10:23].strip() for line in lines if line.startswith("ok")] == STEPS
    assert "  | good \\x1b[2Jmorning" in lines
    assert max(map(len, lines)) <= 80
    assert stored(Path("storage")) == before


def test_a_microbit_passes(microbit):
    assert outcomes(check_board(microbit)) == ["ok"] * 5


def test_the_report_keeps_the_traceback_of_an_agent_that_does_not_start(node_with, flashed_storage):
    port = node_with({"_tsra/tsra_firmware/loop.mpy": "M\x05\x00\x1f"}, agent=flashed_storage)
    report = check_board(port)
    assert outcomes(report) == ["ok", "ok", "ok", "FAILED", "not tried"]
    assert "ValueError: incompatible .mpy file" in report.printed


def test_a_full_file_system_is_a_warning(node_with):
    report = check_board(node_with({}, "--flash-bytes", "100"))
    assert outcomes(report)[:4] == ["ok", "ok", "warning", "FAILED"]
    assert "is full" in report.steps[2].detail
    assert stored(Path("storage")) == {}


def test_each_port_gets_a_report_and_a_failure_is_the_exit_status():
    with played(lambda data: b"alive\r\n") as port:
        missing, deaf = tsra_json("boards", "--check", "x,wait=0", f"{port},wait=1", status=1)
    assert [step["outcome"] for step in missing["steps"]] == ["FAILED", *["not tried"] * 4]
    assert [step["outcome"] for step in deaf["steps"]][:2] == ["ok", "FAILED"]
    assert deaf["printed"][0].startswith("alive (")
