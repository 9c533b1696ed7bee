"""Boards that are not who the file says, or are not there: named during the run, and after it."""

import pytest

from radio_network.scripted import frame, line, network_of, record, rows_of
from tsra_firmware.radio import frames
from tsra_host.radio.network import Network
from tsra_host.radio.state import State
from tsra_host.scenario import resolve

SENSOR = dict(scheme="backoff", traffic="periodic", period=25, deadline=10, success=1)
BED, DOOR = SENSOR | dict(name="bed"), SENSOR | dict(name="door", deadline=5)


def fleet(*devices, slots=10):
    return Network(resolve(dict(slots=slots, slot_ms=20, device=list(devices))))


def warnings_of(network, *lines):
    """Return what was said during the run, once it is seen to be in the summary too."""
    said = []
    summary = record(network, *lines, quiet=range(network.scenario.slots), say=said.append)
    warnings = [text.removeprefix("warning: ") for text in said]
    assert set(warnings) <= set(summary["warnings"])
    return warnings, summary


@pytest.mark.parametrize(
    ("before", "after", "checksum", "words"),
    [
        ([BED, DOOR], [BED | dict(count=2), DOOR], "checksum", "flashed as door"),
        ([BED, DOOR], [BED | dict(count=2), DOOR], "nameless_checksum", "flashed as door"),
        ([BED, BED | dict(name="pot")], [BED | dict(name="pot"), BED], "checksum", "as pot"),
        ([BED, DOOR], [BED, DOOR | dict(name="gate")], "checksum", "from another scenario"),
    ],
)
def test_a_board_flashed_as_another_device_gives_no_readings(before, after, checksum, words):
    setup = getattr(State(fleet(*before).setups[1]), checksum)
    lines = (frame(slot, 1, setup=setup, packet=slot) for slot in (2, 5))
    [warning], summary = warnings_of(fleet(*after), *lines)
    assert words in warning and "withheld" in warning
    assert rows_of("readings.csv") == [] and summary["devices"][1]["delivered"] == 0


def test_a_board_with_the_released_checksum_is_still_heard():
    network = fleet(BED, DOOR)
    released = State(network.setups[1]).nameless_checksum
    assert released == 61562  # as the first version of the radio made it
    assert warnings_of(network, frame(2, 1, setup=released, reading=7))[0] == []
    assert [(row["device"], row["reading"]) for row in rows_of("readings.csv")] == [("door", "7")]


def packet(slot, number, **fields):
    return frame(slot, 1, packet=number, arrivals=number + 1, sent=number + 1, **fields)


@pytest.mark.parametrize(
    ("lines", "arrived", "delivered"),
    [
        ([packet(9, 5), packet(12, 0, born=10), packet(14, 6), packet(16, 1, born=10)], 9, 4),
        ([packet(9, 5), packet(12, 0, born=10), packet(14, 5)], 7, 2),
        ([packet(9, 5), packet(12, 3), packet(14, 6)], 7, 2),
    ],
    ids=["started apart", "one repeats", "started together"],
)
def test_two_boards_with_one_name_invent_no_packets(lines, arrived, delivered):
    [warning], summary = warnings_of(network_of(20), *lines)
    assert warning.startswith("b: two boards have this name")
    twins = summary["devices"][1]
    assert (twins["arrived"], twins["delivered"]) == (arrived, delivered)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([], "Check its power"),
        ([line(slot, frames.SPOILED) for slot in range(0, 150, 25)], "two boards with the same"),
        ([line(slot, ignored=slot) for slot in range(150)], "if another gateway"),
    ],
)
def test_a_device_that_is_never_heard_gets_the_likely_cause(lines, words):
    [warning], _ = warnings_of(fleet(BED, slots=150), *lines)
    assert warning.startswith("bed: not heard in the first 100 slots") and words in warning


def test_each_silence_is_named_once_and_a_steady_device_never():
    network = fleet(BED, DOOR, slots=500)
    bed, door = (State(setup).checksum for setup in network.setups)
    lines = [frame(25 * n, 0, setup=bed, packet=n) for n in range(20)]
    lines += [frame(25 * n + 1, 1, setup=door, packet=n) for n in (0, 1, 10, 11)]
    starts = [warning.partition(" to ")[0] for warning in warnings_of(network, *lines)[0]]
    assert starts == ["door: silent from slot 27", "door: silent from slot 277"]


def test_a_gateway_that_hears_a_rival_is_believed_at_once():
    [warning], _ = warnings_of(network_of(5), b"rival " + line(1), b"rival " + line(2))
    assert warning.startswith("=a, b: another gateway") and "--network" in warning
