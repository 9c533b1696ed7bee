"""Periodic, burst and logged traffic against what their definitions imply."""

from collections import Counter
from itertools import combinations, islice, takewhile

import numpy as np
import pytest
from scipy import stats

import tsra_host
from deployments.documents import write_log
from tsra_agent.stream import below, load_stream
from tsra_agent.words import zeros
from tsra_emulator.devices.timetable import Timetable
from tsra_emulator.plan import NEVER
from tsra_host.scenario import plan_of, resolve


def events_of(source):
    timetable = Timetable([source])
    while True:
        yield (
            timetable.next_slot,
            timetable.next_slot < NEVER and timetable.take(timetable.next_slot),
        )


def arrival_slots(slots, device, **keys):
    """Return, for each device, the slot of each packet of its timetable."""
    plan = plan_of(resolve(dict(slots=slots, device=[dict(name="d", deadline=5) | device], **keys)))
    return [
        [
            slot
            for source in setup.timetable
            for slot, packets in takewhile(lambda event: event[0] < slots, events_of(source))
            for _ in range(packets)
        ]
        for setup in plan.devices
    ]


def bursts(members, slots, **keys):
    return arrival_slots(slots, dict(count=members, arrival=0), burst=[dict(devices="d", **keys)])


def test_periodic_packets_are_sent_in_their_slots_and_not_before_joining():
    device = dict(scheme="aloha", transmit=1, traffic="periodic", period=7, phase=3, deadline=1)
    run = tsra_host.simulate(dict(slots=40, device=[device | dict(joins_at=5)]), True, 0, False)
    assert run.trace.delivery_slots().tolist() == [10, 17, 24, 31, 38]


def test_jitter_is_uniform_and_does_not_add_up():
    [slots] = arrival_slots(50_000, dict(traffic="periodic", period=10, phase=4, jitter=3))
    late = np.array(slots) - (4 + 10 * np.arange(5000))
    assert set(late) == {0, 1, 2, 3}
    assert stats.chisquare(np.bincount(late)).pvalue > 0.01


def test_each_burst_strikes_exactly_its_count_drawn_afresh():
    struck = bursts(10, 30_005, at=5, every=10, count=3)
    assert Counter(slot for slots in struck for slot in slots) == dict.fromkeys(
        range(5, 30_005, 10), 3
    )
    assert stats.chisquare([len(slots) for slots in struck]).pvalue > 0.01
    together = [len(set(one) & set(other)) for one, other in combinations(struck, 2)]
    assert stats.chisquare(together).pvalue > 0.01


def test_a_burst_without_every_comes_once():
    assert sorted(bursts(4, 1000, at=17, count=3)) == [[], [17], [17], [17]]


@pytest.mark.parametrize(
    ("shape", "distribution"), [("uniform", stats.uniform()), ("beta", stats.beta(3, 4))]
)
def test_a_spread_burst_has_its_shape(shape, distribution):
    struck = bursts(50, 100_000, at=0, every=1000, count=50, spread=1000, shape=shape)
    shares = (np.concatenate(struck) % 1000 + 0.5) / 1000
    assert len(shares) == 5000
    assert stats.kstest(shares, distribution.cdf).pvalue > 0.01
    assert shares.mean() == pytest.approx(distribution.mean(), abs=0.01)


def test_a_log_keeps_packets_that_share_a_slot_and_gaps_beyond_a_small_int():
    slots = [0, 0, 9, 9, 9, 3 * 2**30 + 5, 10**11]
    log = write_log("log.csv", [("d", slot) for slot in reversed(slots)])
    assert arrival_slots(10**12, dict(traffic="log", log=log)) == [slots]


def test_a_burst_adds_to_a_devices_own_traffic():
    device = dict(name="d", scheme="aloha", arrival=1, deadline=2)
    document = dict(slots=100, device=[device], burst=[dict(devices="d", count=1, at=0, every=10)])
    assert tsra_host.simulate(document, compiled=False).summary["devices"][0]["arrived"] == 110


def test_below_has_no_bias_even_for_a_large_limit():
    stream = zeros(4)
    load_stream(stream, [1, 2, 3, 4])
    limit = 3 * 2**27
    draws = np.fromiter(islice(iter(lambda: below(stream, limit), None), 6000), int)
    assert stats.chisquare(np.bincount(draws * 3 // limit)).pvalue > 0.01
