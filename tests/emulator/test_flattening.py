import random

import pytest

from support import SENSOR, integer_schemes
from tsra_emulator.flat_device import FlatDevice, flat_turn
from tsra_emulator.flattening import flatten, flattened
from tsra_emulator.station import Device
from tsra_emulator.unpacking import unpacked
from tsra_host.scenario import plan_of, resolve
from tsra_host.schemes.table import load_scheme

LIMIT = 3


def bump(words):
    words[0] += 1
    return words[0]


def clamp(value):
    if value > 0:
        if value > LIMIT:
            return LIMIT
        value += 100
    elif value < -LIMIT:
        return None
    return value


def first_above(words, limit):
    for word in words:
        if word > limit:
            return word
    return -1


def factorial(number):
    return number * factorial(number - 1) if number > 0 else 1


def with_default(number, extra=LIMIT):
    return number + extra


def reads_before_a_call(words, number):
    return words[0] * 10 + bump(words), words[0] < bump(words), (words[0], -bump(words))


def stops_short(words, number):
    either = number > 0 or bump(words) > 5 or bump(words)
    return either, number < 0 and bump(words), bump(words) if number % 2 else words[0]


def returns_early_and_keeps_its_own_names(words, number):
    value = number
    return clamp(value), clamp(clamp(-value) or 0), value


def stores_in_order(words, number):
    words[0] += bump(words)
    words[bump(words) % 2] = bump(words)
    number += bump(words)
    while bump(words) < 9:
        number += 1
    return number


def calls_what_cannot_be_written_in(words, number):
    others = with_default(number), with_default(number, extra=bump(words))
    return first_above(words, number), factorial(number), others, max(bump(words), number)


def computes_with_truth_values(words, number):
    words[LIMIT - 2] += number * (number > 0) + (number < LIMIT) + 0
    return first_above(words, 0) * (number > 0), max(bump(words), 2) * (bump(words) < 0), words[1]


def branches_on_what_it_hands_on(words, number):
    words[0] = number
    if first_above(words, 0) == number:
        return words[0]
    return words.pop(), words.append(words[0])


FUNCTIONS = [
    reads_before_a_call,
    stops_short,
    returns_early_and_keeps_its_own_names,
    stores_in_order,
    calls_what_cannot_be_written_in,
    computes_with_truth_values,
    branches_on_what_it_hands_on,
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_flattened_function_does_what_its_source_does(function):
    flat = flattened(function)
    for number in range(-5, 6):
        ours, theirs = [1, 4], [1, 4]
        assert (flat(ours, number), ours) == (function(theirs, number), theirs)


@pytest.mark.parametrize("named", [0, 1, 2])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_an_unpacked_function_does_too_and_puts_its_words_back(function, named):
    ours, theirs = [1, 4], [1, 4]
    calls = unpacked(flatten(function), {"words": named})(ours)
    next(calls)
    for number in range(-5, 6):
        assert calls.send(number) == function(theirs, number)
    calls.close()
    assert ours == theirs


def test_a_tsra_slot_is_left_with_almost_no_calls():
    turn = flat_turn(load_scheme("tsra"))
    called = {
        getattr(turn.__globals__.get(name), "__name__", "") for name in turn.__code__.co_names
    }
    assert not called & {"decide", "observe", "r_learn", "scale", "push", "advance", "draw"}


@pytest.mark.parametrize("name", integer_schemes())
def test_a_flat_device_lives_as_a_plain_one(name):
    entry = SENSOR | {"scheme": name}
    periodic = {key: value for key, value in entry.items() if key != "arrival"}
    entries = [
        entry | dict(name="a", traffic="poisson", feedback_loss=0.1),
        periodic | dict(name="b", traffic="periodic", period=7),
        entry | dict(name="c", arrival=0.1),
    ]
    setups = plan_of(resolve({"device": entries})).devices
    setups[2] = setups[2]._replace(sleep=True)
    rng = random.Random(1)
    for setup in setups:
        plain, flat = (kind(setup, load_scheme(name)) for kind in (Device, FlatDevice))
        for slot in sorted(rng.sample(range(700), 680)):
            feedback = rng.choice([-2, -1, setup.address, 5])
            assert flat.step(slot, feedback) == plain.step(slot, feedback)
        assert (flat.memory, flat.queue, flat.hearing) == (plain.memory, plain.queue, plain.hearing)
