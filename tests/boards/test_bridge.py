import os
import re
import time
from pathlib import Path

import psutil
import pytest

from boards.rig import Cable, UsbSocket, on_board, start_microbit, start_node
from support import LEGACY, SENSOR, slots_recorded, tsra, tsra_json, wait_until, write_scenario
from tsra_firmware import wire
from tsra_host import simulate
from tsra_host.records.reader import Record

RESET = b"\x03\x03\x04"
STEP_START = bytes([wire.REQUEST_MARK, wire.ZERO + 2 * wire.STEP])


def scenario(port, sensor=SENSOR, **keys):
    return write_scenario(Path("scenario.toml"), LEGACY, on_board(sensor, port), **keys)


def start_endless_run(start, port, **keys):
    run = start("run", scenario(port, slots=10**7, **keys), "--out", "run", "--json", "--quiet")
    wait_until(lambda: slots_recorded(Path("run")))
    return run


def history():
    return Record(Path("run")).history()


def test_a_board_without_the_agent_is_bad_input(blank_node):
    assert f"tsra flash {blank_node}" in tsra("run", scenario(blank_node), status=2).stderr


def test_a_missing_port_is_bad_input():
    assert "there is no port 'missing'" in tsra("run", scenario("missing,wait=0"), status=2).stderr


def test_a_scheme_that_was_not_flashed_names_the_command(node_storage):
    for path in node_storage.glob("_tsra/scheme_*"):
        path.unlink()
    with start_node(node_storage) as port:
        done = tsra("run", scenario(port), status=2)
    assert "lacks it" in done.stderr
    assert f"tsra flash {port} --scheme tsra" in done.stderr


def test_a_table_that_does_not_fit_gives_its_size(microbit):
    done = tsra("run", scenario(microbit, SENSOR | {"scheme": "fsra", "deadline": 8}), status=2)
    needed = int(re.search(r"needs (\d),(\d+) bytes", done.stderr).expand(r"\1\2"))
    assert 8192 < needed < 8192 + 400  # 2,048 words of table, and the rest


def test_a_reset_ends_a_lockstep_run_and_the_record_is_kept(board, start):
    with Cable(board) as cable:
        run = start_endless_run(start, cable.port, timeout_s=60)
        cable.to_board = lambda data: b""
        time.sleep(0.1)
        cable.inject(RESET)
        wait_until(lambda: b"soft reboot" in cable.carried[-2000:])
        cable.to_board = bytes
        summary = run.summary(status=1)
    assert "restarted, and lost what it had learned" in run.stderr
    assert not summary["complete"]
    assert tsra_json("report", "run")["slots"] == summary["slots"] > 0


@pytest.mark.parametrize(("fault", "message"), [("unplug", "unplugged"), ("mute", "not answer")])
def test_a_lost_board_ends_a_lockstep_run(node, start, fault, message):
    with Cable(node) as cable:
        run = start_endless_run(start, cable.port, timeout_s=5)
        if fault == "unplug":
            cable.unplug()
        else:
            cable.to_host = lambda data: b""
        assert run.summary(status=1)["slots"] > 0
    assert f"the board on {cable.port}" in run.stderr
    assert message in run.stderr


def test_in_real_time_a_board_rejoins_after_a_reset_and_after_a_replug(node_storage, start):
    port = Path("usb")
    with start_node(node_storage) as first, Cable(first) as cable:
        port.symlink_to(cable.port)
        run = start_endless_run(start, port.absolute(), slot_ms=20, timeout_s=60)
        cable.inject(RESET)
        wait_until(lambda: len(history().joins[1]) >= 2)
        port.unlink()
    wait_until(lambda: any("unplugged" in lost.reason for lost in history().losses[1]))
    joins = len(history().joins[1])
    with start_node(node_storage) as second:
        port.symlink_to(second)
        wait_until(lambda: len(history().joins[1]) > joins)
        run.process.terminate()
        summary = run.summary(status=130)
    assert len(summary["devices"][1]["gaps"]) >= 2
    assert not summary["devices"][0]["gaps"]
    assert any("sensor was disconnected" in warning for warning in summary["warnings"])


def test_a_lockstep_run_waits_for_its_port_and_says_so(node, start):
    with UsbSocket(node, plugged=False) as usb:
        run = start("run", scenario(f"{usb.path},wait=60", slots=50), "--json", "--quiet")
        wait_until(lambda: "Waiting up to 60 s: there is no port" in run.stderr)
        usb.plug()
        assert run.summary()["complete"]


@pytest.mark.parametrize("in_time", [True, False], ids=["in time", "late"])
def test_in_real_time_a_run_begins_without_a_board_that_is_not_yet_due(node, start, in_time):
    due = 400 if in_time else 5
    with UsbSocket(node, plugged=False) as usb:
        sensor = SENSOR | {"joins_at": due}
        run = start_endless_run(start, usb.path, sensor=sensor, slot_ms=20, timeout_s=60)
        if not in_time:
            wait_until(lambda: any("no port" in lost.reason for lost in history().losses[1]))
        usb.plug()
        wait_until(lambda: len(history().joins[1]) == (1 if in_time else 2))
        run.process.terminate()
        sensor = run.summary(status=130)["devices"][1]
    assert f"it is not due before slot {due}" in run.stderr
    assert sensor["board"]["platform"] == "webassembly"
    assert bool(sensor["gaps"]) != in_time


def test_in_real_time_a_lost_frame_is_a_missed_slot_and_the_accounts_still_agree(node):
    steps = []

    def lose_some(data):
        steps.append(data.startswith(STEP_START))
        return b"" if steps[-1] and sum(steps) > 30 and sum(steps) % 10 == 0 else data

    with Cable(node, lose_some) as cable:
        summary = tsra_json("run", scenario(cable.port, slots=150, slot_ms=20), "--quiet")
    sensor = summary["devices"][1]
    lost = sum(steps) // 10 - 3
    assert sensor["missed"] + summary["timing"]["overruns"] >= lost - 1 > 0
    assert sensor["arrived"] == sensor["delivered"] + sensor["expired"] + sensor["queued"]
    assert not [warning for warning in summary["warnings"] if "counted" in warning]


def test_a_slow_link_is_named_and_delays_no_other_board(node, microbit):
    def slowly(data):
        time.sleep(0.15 if data.startswith(STEP_START) else 0)
        return data

    with Cable(node, slowly) as cable:
        devices = on_board(LEGACY, microbit), on_board(SENSOR, cable.port)
        path = write_scenario(Path("two.toml"), *devices, slots=40, slot_ms=100)
        summary = tsra_json("run", path, "--quiet")
    quick, slow = summary["devices"]
    assert quick["missed"] < slow["missed"] / 2
    assert any(f"too short for the link to {cable.port}" in text for text in summary["warnings"])


def test_a_bridge_started_alone(node, start):
    path = scenario("elsewhere", slots=300)
    access_point = start("ap", path, "--json", "--quiet")
    connect = "--connect", access_point.endpoint()
    assert (
        "no device 'x'" in tsra("bridge", *connect, "--name", "x", "--port", node, status=2).stderr
    )
    start("agent", *connect, "--name", "legacy")
    assert "round trip" in tsra("bridge", *connect, "--name", "sensor", "--port", node).stderr
    assert access_point.summary()["digest"] == simulate(path).summary["digest"]


def test_the_demo_needs_no_hardware():
    start_microbit()  # skips without QEMU
    summary = tsra_json("demo", "--board", "--slots", 200)
    assert summary["devices"][1]["board"]["platform"] == "microbit"
    assert summary["digest"] == tsra_json("demo", "--slots", 200)["digest"]


def test_a_scenario_of_ones_own_can_have_an_emulated_board():
    start_microbit()  # skips without QEMU
    path = scenario("emulated", slots=100)
    summary = tsra_json("run", path)
    assert summary["devices"][1]["board"]["platform"] == "microbit"
    assert summary["digest"] == simulate(path, compiled=False).summary["digest"]


def test_the_demo_without_qemu_gives_the_install_line():
    done = tsra("demo", "--board", status=2, env=os.environ | {"PATH": ""})
    assert "apt-get install qemu-system-arm firmware-microbit-micropython" in done.stderr


def test_qemu_does_not_outlive_a_killed_demo(start):
    start_microbit()
    demo = psutil.Process(start("demo", "--board").process.pid)
    [qemu] = wait_until(lambda: [p for p in demo.children(recursive=True) if is_qemu(p)])
    demo.kill()
    wait_until(lambda: not is_qemu(qemu))


def is_qemu(process):
    try:
        return process.name().startswith("qemu") and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
