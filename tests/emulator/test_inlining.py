import random

import pytest

from emulator.inlining_samples import FUNCTIONS
from support import SENSOR, integer_schemes
from tsra_agent.calls import THIS_SLOT, call_to
from tsra_emulator.channel.messages import Beacon
from tsra_emulator.compiler.for_cpython import inlined
from tsra_emulator.devices.inlined import InlinedDevice, inlined_turn
from tsra_emulator.devices.station import Device
from tsra_host.scenario import plan_of, resolve
from tsra_host.schemes.table import load_scheme


@pytest.mark.parametrize("function", FUNCTIONS)
def test_an_inlined_function_does_what_its_source_does(function):
    flat = inlined(function, {}, {})
    for number in range(-5, 6):
        ours, theirs = [1, 4], [1, 4]
        assert (flat(ours, number), ours) == (function(theirs, number), theirs)


def test_a_tsra_turn_is_left_with_almost_no_calls():
    turn = inlined_turn(load_scheme("tsra"), True)
    called = {name.rpartition(".")[2] for name in turn.__code__.co_names}
    assert "Frame" in called
    assert not called & {"decide", "observe", "r_learn", "scale", "push", "advance", "draw"}


@pytest.mark.parametrize("name", integer_schemes())
def test_an_inlined_device_lives_as_a_plain_one(name):
    entry = SENSOR | {"scheme": name}
    periodic = {key: value for key, value in entry.items() if key != "arrival"}
    entries = [
        entry | dict(name="a", traffic="poisson", feedback_loss=0.1),
        periodic | dict(name="b", traffic="periodic", period=7),
        entry | dict(name="c", arrival=0.1),
        entry | dict(name="d"),
    ]
    setups = plan_of(resolve({"device": entries})).devices
    setups[2] = setups[2]._replace(sleep=True)
    rng, calls = random.Random(1), [THIS_SLOT, *map(call_to, range(4))]
    for setup in setups:
        plain, flat = (kind(setup, load_scheme(name)) for kind in (Device, InlinedDevice))
        for slot in sorted(rng.sample(range(700), 680)):
            beacon = Beacon(slot, rng.choice([-2, -1, setup.address, 5]), rng.choice(calls))
            assert flat.step(beacon) == plain.step(beacon)
        assert (flat.memory, flat.queue, flat.hearing) == (plain.memory, plain.queue, plain.hearing)
