import numpy as np
import pytest

from support import SENSOR
from tsra_agent.agent import MISSED, NACK, SILENCE
from tsra_agent.deadline_queue import create_queue
from tsra_agent.slot import begin_slot, end_slot, skip_slot
from tsra_host import simulate
from tsra_host.errors import BadInput
from tsra_host.scenario import resolve
from tsra_host.schemes import dlma, learn2mac


def create(deadline, **options):
    settings = dict(deadline=deadline, slots=200, seed_words=[1, 2, 3, 4])
    return learn2mac.create(learn2mac.DEFAULTS | settings | options)


@pytest.mark.parametrize(("deadline", "count"), [(1, 2), (3, 8), (7, 100), (1000, 100)])
def test_dictionary_has_different_patterns_and_the_empty_one(deadline, count):
    patterns = create(deadline).patterns
    assert len(patterns) == len(np.unique(patterns, axis=0)) == count
    assert (patterns.sum(axis=1) == 0).any()


@pytest.mark.parametrize(("direction", "sign"), [("high", 1), ("low", -1)])
def test_one_frame_moves_each_weight_by_its_value(direction, sign):
    memory, queue = create(4, direction=direction), create_queue(4)
    for feedback in (9, SILENCE, NACK, MISSED):
        begin_slot(learn2mac.decide, memory, queue, 1)
        end_slot(learn2mac.observe, memory, queue, 0, feedback)
    values = [pattern[1] - pattern[:3].sum() / 4 for pattern in memory.patterns]
    assert memory.log_weights == pytest.approx(sign * 0.1 * np.array(values))  # sqrt(2 / 200)


def test_direction_decides_between_sharing_and_jamming():
    def summary(direction):
        entry = dict(scheme="learn2mac", count=3, arrival=1, deadline=4, rate_scale=10)
        document = dict(slots=4000, window=1000, device=[entry | dict(direction=direction)])
        return simulate(document).summary

    high, low = summary("high"), summary("low")
    assert high["timely_throughput"] > 0.7  # one slot each in a frame of four is 0.75
    assert high["power"] < 0.8
    assert low["timely_throughput"] < 0.1
    assert low["power"] > 2


@pytest.mark.parametrize("scheme", [dlma, learn2mac])
def test_nothing_is_learned_from_skipped_slots(scheme):
    settings = dict(deadline=5, slots=1000, seed_words=[1, 2, 3, 4])
    memory, queue = scheme.create(scheme.DEFAULTS | settings), create_queue(5)
    learned = memory.network.parameters if scheme is dlma else memory.log_weights
    before = learned.copy()
    for _ in range(300):
        skip_slot(scheme.observe, memory, queue, 1)
    assert (learned == before).all()
    for _ in range(10):
        begin_slot(scheme.decide, memory, queue, 1)
        end_slot(scheme.observe, memory, queue, 0, NACK)
    assert (learned != before).any()


@pytest.mark.parametrize("keys", [dict(direction="up"), dict(patterns=1), dict(patterns=10**6)])
def test_bad_options_are_refused_by_name(keys):
    with pytest.raises(BadInput, match=next(iter(keys))):
        resolve(dict(device=[SENSOR | dict(scheme="learn2mac") | keys]))
