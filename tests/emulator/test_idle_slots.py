"""Passing over idle slots changes nothing but the cost."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsra_emulator.channel.trace import COLUMN_TYPES, chunk_of
from tsra_host import load_run, simulate
from tsra_host.records.blocks import DamagedBlock, check_block
from tsra_host.scenario import resolve
from tsra_host.scenario.engines import engine_for

METERS = dict(name="meter", count=6, sleep=True, traffic="periodic", period=700, deadline=40)


def assert_same_slots(ours, theirs):
    assert ours.first_slot == theirs.first_slot
    for name in COLUMN_TYPES:
        assert np.array_equal(getattr(ours, name), getattr(theirs, name)), name


@pytest.mark.parametrize("scheme", ["guided", "timely"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_engine_gives_what_stepping_every_slot_does(scheme, seed):
    lives = dict(joins_at={"uniform": [0, 3000]}, leaves_at={"uniform": [5000, 14_000]})
    meters = METERS | lives | dict(scheme=scheme, success=0.6, jitter=seed - 1, feedback_loss=0.1)
    doors = dict(name="door", scheme=scheme, count=3, sleep=True, arrival=0.001, deadline=8)
    cut_off = doors | dict(name="cut", count=2, arrival=0.05, success=0.1, leaves_at=[300, 301])
    visitor = doors | dict(name="visitor", sleep=False, joins_at=[900, 950, 990], leaves_at=1000)
    scenario = dict(slots=12_000, window=7777, seed=seed, nack_loss=(seed - 1) / 2)
    scenario["device"] = [meters, doors, cut_off, visitor]
    scenario["burst"] = [dict(devices="meter", at=100, every=2500)]
    stepped = simulate(scenario, trace=True, bins=1000, compiled=False)
    passed = simulate(scenario, trace=True, bins=1000, out="record")
    for run in (passed, load_run("record")):
        assert run.summary == stepped.summary
        assert list(run.timeline) == list(stepped.timeline)
        assert_same_slots(run.trace, stepped.trace)


@pytest.mark.parametrize("scheme", ["guided", "timely"])
def test_rows_follow_packets_and_sleepers_that_join_end_no_chunk(scheme):
    meters = METERS | dict(scheme=scheme, period=30_000, joins_at={"uniform": [0, 10**6]})
    chunk = engine_for(resolve(dict(slots=3 * 10**6, device=[meters]))).advance()
    assert chunk.slots == 3 * 10**6 and len(chunk.outcomes) < 45 * len(chunk.winners)


PACKED = dict(outcomes=[0, 1, 0, 2, 0], counts=[0, 1, 0, 2, 0], senders=[1, 0, 1], winners=[1])
PACKED |= dict(delays=[3], calls=[1, 6, 3, 5, 7], spans=[4, 1, 3, 1, 2])


@settings(max_examples=200)
@given(st.integers(8, 23), st.integers(8, 23))
def test_a_part_of_a_packed_chunk_is_that_part_of_its_slots(first, end):
    chunk = chunk_of(10, **PACKED)
    assert chunk.sender_slots().tolist() == [14, 18, 18]
    assert_same_slots(chunk.between(first, end).unpacked(), chunk.unpacked().between(first, end))


@pytest.mark.parametrize("spans", [[4, 2, 3, 1, 2], [0, 1, 3, 1, 2], [4, 1], [1 << 30, 1, 1, 1, 1]])
def test_spans_that_cannot_be_are_damage(spans):
    check_block(chunk_of(0, **PACKED), 0, 10**12, 2)
    with pytest.raises(DamagedBlock):
        check_block(chunk_of(0, **PACKED | dict(spans=spans)), 0, 10**12, 2)
