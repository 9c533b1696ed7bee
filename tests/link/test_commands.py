"""`tsra flash`, `boards --check` and `run` on `[radio]` boards, as a user would type them."""

import csv
import json
from pathlib import Path

import pytest

from lora_rig import COUNTER, SENSOR, write_network
from support import tsra, tsra_json
from tsra_host.link.keys import load_keys


def test_a_network_is_flashed_and_run_and_a_name_keeps_its_address(bench):
    beds, door = COUNTER | dict(name="bed", count=1), SENSOR | dict(name="door")
    door |= dict(program="door.py", values=dict(open="boolean", slot=dict(min=0, max=9)))
    Path("door.py").write_text("def read():\n    return {'open': True, 'slot': 11}\n")
    path = write_network(beds, door)
    boards = [bench.add({"main.py": b"print('mine')"}), bench.add()]
    gateway, other = map(bench.plug, boards)
    done = tsra("flash", gateway, other, "--radio", path, "--as", "gateway", "--as", "door")
    assert "door has started" in done.stdout and "main_before_tsra.py" in done.stdout
    keys = load_keys(Path("net.keys"))
    assert keys.network > 1 and Path("net.keys").stat().st_mode & 0o777 == 0o600

    # The door moves in the file, and its values change. No board is touched.
    write_network(beds | dict(count=3), door | dict(values=dict(slot=dict(min=5, max=99))))
    run = tsra("run", path, "--radio", gateway, "--slots", 40, "--json-lines", "-q", "--out", "rec")
    readings = [json.loads(line) for line in run.stdout.splitlines()]
    assert len(readings) > 2 and {reading["device"] for reading in readings} == {"door"}
    assert readings[-1]["values"] == dict(open=True, slot=None, out_of_range={"slot": "above"})
    assert (
        "door: Its board keeps the values" in run.stderr
        and "No board yet: bed-1, bed-2, bed-3" in run.stderr
    )
    row = list(csv.DictReader(Path("rec/readings.csv").read_text().splitlines()))[-1]
    assert (row["open"], row["values.slot"], row["rssi_dbm"]) == ("true", "above", "-60")
    secret = json.loads(Path("net.keys").read_text())["master"].encode()
    for text in (
        *(file.read_bytes() for file in Path("rec").iterdir()),
        (done.stderr + run.stderr).encode(),
    ):
        assert (
            secret not in text
            and keys.master not in text
            and keys.master.hex().encode() not in text
        )

    tsra("flash", other, "--radio", path, "--as", "bed-3")  # over a running watchdog
    members = load_keys(Path("net.keys")).members
    assert members["door"].address == keys.members["door"].address != members["bed-3"].address
    tsra("flash", gateway, "--uninstall")
    assert boards[0].files == {"main.py": b"print('mine')"}


@pytest.mark.parametrize(
    ("pins", "words"),
    [
        ({}, None),
        (dict(busy=9), "BUSY line stays high"),
        (dict(miso=9), "`miso`"),
        (dict(dio1=9), "`dio1`"),
    ],
)
def test_the_check_names_a_wrong_wire(bench, pins, words):
    port = bench.plug(bench.add(**pins))
    (report,) = tsra_json(
        "boards", "--check", port, "--radio", write_network(SENSOR), status=bool(words)
    )
    assert report["steps"][-1]["name"] == "radio"
    assert (words or "the SX1262 answers") in report["steps"][-1]["detail"]


def test_a_failed_flash_leaves_the_name_with_the_board_that_had_it(bench):
    path = write_network(COUNTER | dict(name="a"))
    bench.flashed(path, "a")
    spare = bench.add()
    spare.wiring.radio_pins.clear()
    refused = tsra("flash", bench.plug(spare), "--radio", path, "--as", "a", status=2)
    assert "is the module fitted" in refused.stderr and not spare.files
    assert load_keys(Path("net.keys")).members["a"].generation == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "cannot read"),
        ("def read(:", "is not Python"),
        ("def reed(): pass", "needs `def read():`"),
        ("def read(): pass\ndef setup(): pass", "needs `def setup(node):`"),
        ("def read():\n match 1:\n  case 1: pass", "cannot compile own.py: line 2"),
    ],
)
def test_a_bad_program_is_refused_before_any_board_or_key_is_touched(text, words):
    if text:
        Path("own.py").write_text(text)
    path = write_network(COUNTER | dict(name="a", program="own.py"))
    assert words in tsra("flash", "no-port", "--radio", path, "--as", "a", status=2).stderr
    assert not Path("net.keys").exists()


def test_a_modelled_run_is_close_to_the_simulator_and_names_a_silent_device():
    fleet = SENSOR | dict(name="s", count=4, period=16, success=0.9)
    path = write_network(
        fleet, SENSOR | dict(name="dead", period=100, success=0, deadline=2), slots=400
    )
    run = tsra("run", path, "--radio", "modelled", "-q", "--json", "--out", "rec")
    radio, simulated = json.loads(run.stdout), tsra_json("simulate", path)
    assert radio["radio"]["modelled"] and "dead has been silent" in run.stderr
    assert radio["devices"][-1]["expired"] in (3, 4) and "dead fell silent" in " ".join(
        radio["warnings"]
    )
    assert radio["on_time"] == pytest.approx(simulated["on_time"], abs=0.02)
    assert radio["entries"][0]["power"] == pytest.approx(simulated["entries"][0]["power"], rel=0.25)
    assert tsra_json("report", "rec") == radio


def test_the_microbit_v2_runs_a_program_over_its_own_aes():
    Path("own.py").write_text(
        "from microbit import temperature\ndef read():\n return {'n': temperature() / 1}\n"
    )
    path = write_network(
        COUNTER | dict(name="a", program="own.py"), radio=dict(board="microbit-v2"), slots=35
    )
    lines = tsra("run", path, "--radio", "modelled", "-q", "--json-lines").stdout.splitlines()
    assert len(lines) > 1 and all(17 <= json.loads(line)["values"]["n"] <= 25 for line in lines)
