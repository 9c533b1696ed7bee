import random
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsra_agent import deadline_queue as dq
from tsra_agent.schemes.fsra import lead_time_vector
from tsra_agent.words import LOW_28_BITS, count_up, read_counter


@settings(max_examples=60)
@given(
    deadline=st.one_of(st.integers(1, 12), st.sampled_from([500, 999, 1000])),
    first_slot=st.sampled_from([0, 1000, LOW_28_BITS - 50]),
    load=st.floats(0, 1),
    service=st.floats(0, 1),
    seed=st.integers(0, 99),
)
def test_the_ring_behaves_like_a_list_of_packets(deadline, first_slot, load, service, seed):
    rng = random.Random(seed)
    queue, leads = dq.create_queue(deadline, first_slot), []
    arrived = delivered = expired = 0
    for _ in range(2 * deadline + 100):
        packets = rng.choice([1, 1, 3]) * (rng.random() < load)
        dq.push(queue, packets)
        leads += [deadline] * packets
        arrived += packets
        assert dq.lead_time(queue) == (leads[0] if leads else 0)
        assert dq.head_packets(queue) == (leads.count(leads[0]) if leads else 0)
        if deadline <= 20:
            assert lead_time_vector(queue) == sum(1 << lead - 1 for lead in set(leads))
        if leads and rng.random() < service:
            dq.deliver(queue)
            leads.pop(0)
            delivered += 1
        dq.advance(queue)
        expired += leads.count(1)
        leads = [lead - 1 for lead in leads if lead > 1]
    assert dq.read_counters(queue) == dict(
        arrived=arrived, transmissions=0, delivered=delivered, expired=expired, queued=len(leads)
    )
    assert arrived == delivered + expired + len(leads)


def most_lines_in_a_slot(deadline):
    queue, rng, most = dq.create_queue(deadline), random.Random(1), 0

    def count_lines(frame, event, argument):
        nonlocal lines
        lines += event == "line"
        return count_lines

    previous = sys.gettrace()
    for slot in range(3000):
        lines, packets = 0, int(slot % 900 == 0 or (slot > 2000 and rng.random() < 0.5))
        sys.settrace(count_lines)
        dq.push(queue, packets)
        if dq.lead_time(queue) == 2:
            dq.deliver(queue)
        dq.advance(queue)
        sys.settrace(previous)
        most = max(most, lines)
    return most


def test_the_work_in_a_slot_does_not_grow_with_the_deadline():
    assert 0 < most_lines_in_a_slot(1000) == most_lines_in_a_slot(3)


def test_a_counter_outlasts_ten_years_of_millisecond_slots():
    queue, total = dq.create_queue(1), 0
    while total < 10 * 365 * 86_400_000:
        count_up(queue, dq.ARRIVED, 99_999_989)
        total += 99_999_989
        assert max(queue) < 2**30
    assert read_counter(queue, dq.ARRIVED) == total


def test_packets_are_conserved_while_every_counter_carries():
    queue = dq.create_queue(2)
    for counter in (dq.ARRIVED, dq.DELIVERED, dq.EXPIRED):
        count_up(queue, counter, LOW_28_BITS - 3)
    count_up(queue, dq.ARRIVED, LOW_28_BITS - 3)
    for _ in range(20):
        dq.push(queue, 2)
        dq.deliver(queue)
        dq.advance(queue)
    counts = dq.read_counters(queue)
    assert counts["delivered"] == LOW_28_BITS + 17
    assert counts["arrived"] == counts["delivered"] + counts["expired"] + counts["queued"]


@pytest.mark.parametrize("deadline", [0, 1001])
def test_a_deadline_out_of_range_is_refused(deadline):
    with pytest.raises(ValueError, match="1 to 1000"):
        dq.create_queue(deadline)
