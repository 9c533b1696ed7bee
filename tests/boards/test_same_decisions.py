"""The promise: a board decides as a process does. The firmware locks its heap all the while."""

import random
from pathlib import Path

import pytest

from boards.rig import AT_COMMANDS, BOOT_NOISE, Cable, Noise, on_board, setup_of, start_node
from support import LEGACY, SENSOR, integer_schemes, tsra, tsra_json, write_scenario
from tsra_agent.calls import SPARE, THIS_SLOT, call_to
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_emulator.channel.messages import Beacon
from tsra_emulator.devices.station import Device
from tsra_host import simulate
from tsra_host.boards.cable.board import Board
from tsra_host.boards.cable.line import Line
from tsra_host.boards.install.flashing import Flasher
from tsra_host.records.reader import Record
from tsra_host.schemes.table import load_scheme


def reports_in(folder):
    events = Record(Path(folder)).history().reports
    return {at: {k: v for k, v in e.report.items() if k != "board"} for at, e in events.items()}


def assert_run_matches_simulation(*devices, **keys):
    path = write_scenario(Path("scenario.toml"), *devices, timeout_s=60, **keys)
    expected = simulate(path, out="simulated").summary
    summary = tsra_json("run", path, "--out", "run", "--quiet")
    assert summary["digest"] == expected["digest"]
    assert summary["warnings"] == expected["warnings"]  # so the two accounts agree
    assert reports_in("run") == reports_in("simulated")
    return summary


@pytest.mark.parametrize(
    ("slots", "per_process"), [(1000, 8), (1000, 1)], ids=["one_worker", "eight_processes"]
)
def test_two_boards_among_eight_other_devices(microbit, node, slots, per_process):
    busy = {"scheme": "tsra", "arrival": 0.3, "deadline": 10, "success": 0.9}
    summary = assert_run_matches_simulation(
        on_board(dict(busy, name="microbit"), microbit),
        on_board(dict(busy, name="node"), node),
        dict(busy, name="process", count=8, arrival=0.05, per_process=per_process),
        slots=slots,
    )
    for address, platform in enumerate(["microbit", "webassembly"]):
        assert summary["devices"][address]["board"]["platform"] == platform
        assert summary["devices"][address]["transmissions"] > 10
        assert sum(map(any, reports_in("run")[address]["learned"]["q_q16"])) >= 4
    assert summary["devices"][0]["board"]["free_heap_bytes"] >= 1536


def test_guided_devices_on_both_boards(blank_microbit, node):
    tsra("flash", blank_microbit, "--scheme", "guided")
    keys = dict(scheme="guided", sleep=True, deadline=12, success=0.8, feedback_loss=0.1)
    clocked = keys | dict(traffic="periodic", period=20, jitter=2)
    summary = assert_run_matches_simulation(
        on_board(dict(clocked, name="microbit"), blank_microbit),
        on_board(dict(keys, name="node", arrival=0.1), node),
        dict(keys, name="process", count=6, arrival=0.03, per_process=6),
        slots=600,
    )
    assert [device["gateway"]["traffic"] for device in summary["devices"][:1]] == ["periodic"]


def test_aloha_with_every_device_key(board):
    keys = {
        "traffic": "poisson",
        "arrival": 1.5,
        "feedback_loss": 0.1,
        "joins_at": 100,
        "leaves_at": 900,
    }
    summary = assert_run_matches_simulation(on_board(LEGACY | keys, board), SENSOR, slots=1000)
    assert summary["devices"][0]["delivered"] > 20


def assert_same_life(port, setup, slots, first_slot=0):
    """Feed a board and a process the same beacons, with gaps, and compare all that they say."""
    process, chance = Device(setup, load_scheme(setup.scheme)), random.Random(2)
    with Line(port) as line:
        line.patience_s = 60
        board = Board(line, setup)
        slot = first_slot
        for device in (board, process):
            device.start_at(slot)
        for number in range(slots):
            other = chance.choice([*range(1, 40), 49_999]) if number > slots // 4 else 1
            feedback = chance.choice([SILENCE, SILENCE, NACK, MISSED, 0, other, other])
            beacon = Beacon(slot, feedback, chance.choice([call_to(0), THIS_SLOT | SPARE, 0]))
            assert board.step(beacon) == process.step(beacon), (setup.scheme, slot)
            slot += chance.choices([1, 2, 70], [300, 10, 1])[0]
        for device in (board, process):
            device.finish(slot, 0)
        report = board.report()
    facts = report.pop("board")
    assert report == process.report()
    return facts


@pytest.mark.parametrize("scheme", integer_schemes())
def test_every_scheme_on_current_micropython(node, scheme):
    assert_same_life(node, setup_of(scheme=scheme, reward="four-level"), 3000)


def test_every_scheme_on_the_microbit(blank_microbit):
    """Its file system holds every released scheme. The rest get a second flash."""

    def free_heap_with_each(flashed):
        setups = [setup_of(scheme=scheme, reward="four-level") for scheme in flashed.schemes]
        return {s.scheme: assert_same_life(flashed.port, s, 400)["free_heap_bytes"] for s in setups}

    default = Flasher(blank_microbit).flash()
    free = free_heap_with_each(default)
    free |= free_heap_with_each(Flasher(blank_microbit).flash(["guided"]))
    assert default.left_out == {"guided": "the board's file system is full"}
    assert sorted(free) == sorted(integer_schemes())
    assert min(free.values()) >= 1536, free


def test_stripped_source_decides_alike(blank_node):
    assert ", source)" in tsra("flash", blank_node, "--scheme", "hsra", "--source").stdout
    assert_same_life(blank_node, setup_of(scheme="hsra", deadline=40), 1000)


def test_the_slot_number_may_wrap(node):
    assert_same_life(node, setup_of(deadline=1000), 1000, first_slot=2**28 - 500)


def test_a_wrap_of_the_microsecond_counter_does_no_harm(node_storage):
    # Each reading of this clock is 100 s on, so it wraps in every few decisions.
    with start_node(node_storage, "--clock-step-ms", "100000") as port:
        facts = assert_same_life(port, setup_of(), 200)
    assert 100e6 <= facts["decision_us"] <= facts["longest_decision_us"] < 200e6


def test_a_noisy_link_changes_nothing(board):
    up, down = Noise(1, AT_COMMANDS), Noise(2, BOOT_NOISE)
    with Cable(board, up, down) as cable:
        summary = assert_run_matches_simulation(LEGACY, on_board(SENSOR, cable.port), slots=1000)
    assert min(up.faults, down.faults, summary["devices"][1]["board"]["retries"]) > 8


def test_a_stray_ctrl_c_changes_nothing(board):
    chance, sent = random.Random(3), []

    def with_ctrl_c(data):
        if chance.random() > 0.01:
            return data
        sent.append(data)
        return data[:5] + b"\x03" + data[5:]

    with Cable(board, with_ctrl_c) as cable:
        assert_same_life(cable.port, setup_of(), 400)
    assert len(sent) >= 3


def test_a_slot_takes_22_printable_bytes_and_line_ends_do_no_harm(node):
    with Cable(node) as cable, Line(cable.port) as line:
        board = Board(line, setup_of())
        line.retry_after_s, line.patience_s, cable.carried = 60, 60, b""
        for slot in range(100):
            board.step(Beacon(slot, 49_999))
        assert len(cable.carried) == 2200
        assert cable.carried.decode("ascii").isprintable()
        cable.to_board = cable.to_host = lambda data: data.replace(b"#", b"\r\n#").replace(
            b"$", b"\r\n$"
        )
        assert board.report()["board"]["retries"] == 0
