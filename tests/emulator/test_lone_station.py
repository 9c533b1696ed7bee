import random

import pytest

from support import SENSOR, integer_schemes
from tsra_agent.words import ONE_Q28
from tsra_emulator.counting import Counting, CountSlots
from tsra_emulator.flat_device import FlatDevice
from tsra_emulator.lone_station import LoneStation
from tsra_emulator.station import Device, Station
from tsra_host.scenario import plan_of, resolve
from tsra_host.schemes.table import load_scheme

SLOTS = 2500
TIMED = {key: value for key, value in SENSOR.items() if key != "arrival"}


def counting_into(counts):
    return Counting(CountSlots(777, 1000), lambda *count: counts.append(count))


def assert_same_life(setup, first_slot=0):
    """Return the share of the slots that were in stretches."""
    scheme, plain_counts, lone_counts = load_scheme(setup.scheme), [], []
    plain = Station([Device(setup, scheme)], counting_into(plain_counts))
    lone = LoneStation(FlatDevice(setup, scheme), counting_into(lone_counts))
    rng, stretch, turns = random.Random(1), None, 0
    plain.start_at(first_slot)
    lone.start_at(first_slot)
    frames = []
    for slot in range(first_slot, first_slot + SLOTS):
        feedback = rng.choice([-1, 0] if frames else [-2, -1, rng.randrange(1, 40)])
        if stretch and slot < stretch.end_slot:
            frames = [frame] if (frame := stretch.turn(feedback)) else []
            turns += 1
        else:
            frames = lone.step(slot, feedback)
            stretch = lone.stretch_after(slot)
        assert frames == plain.step(slot, feedback)
    for station in (plain, lone):
        station.finish(first_slot + SLOTS, -1)
    ours, theirs = lone.devices[0], plain.devices[0]
    for array in ("memory", "queue", "traffic", "hearing"):
        assert getattr(ours, array) == getattr(theirs, array)
    assert lone_counts == plain_counts != []
    return turns / SLOTS


def setup_of(entry, slots=SLOTS):
    return plan_of(resolve({"slots": slots, "device": [entry]})).devices[0]


@pytest.mark.parametrize("scheme", integer_schemes())
def test_a_lone_device_lives_as_a_plain_one(scheme):
    entry = SENSOR | {"scheme": scheme}
    for setup in [
        setup_of(entry),
        setup_of(entry | dict(traffic="poisson", feedback_loss=0.1, joins_at=30, leaves_at=2400)),
        setup_of(TIMED | dict(scheme=scheme, traffic="periodic", period=17)),
        setup_of(entry | dict(arrival=0.1))._replace(sleep=True),
    ]:
        assert assert_same_life(setup) > 0.9


def test_a_stretch_runs_across_the_slot_at_which_a_queue_counts_from_zero_again():
    assert assert_same_life(setup_of(SENSOR, slots=10**9), ONE_Q28 - 100) > 0.9


def test_a_packet_in_every_slot_leaves_no_stretch():
    assert assert_same_life(setup_of(TIMED | dict(traffic="periodic", period=1))) < 0.001
