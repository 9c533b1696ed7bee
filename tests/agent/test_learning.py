import random
from fractions import Fraction
from math import floor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsra_agent import learner
from tsra_agent.deadline_queue import create_queue
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_agent.schemes import fsqa, fsra, hsra, tsra
from tsra_agent.slot import begin_slot, end_slot, skip_slot
from tsra_agent.words import ONE_Q16, ONE_Q28, scale

ME, OTHER = 0, 1
DEADLINE = 3
QUEUE_STATES = {
    tsra: lambda leads: int(1 in leads),
    hsra: lambda leads: min(leads, default=0),
    fsra: lambda leads: sum(1 << lead - 1 for lead in leads),
    fsqa: lambda leads: sum(1 << lead - 1 for lead in leads),
}


def create(scheme, four_level=True, **options):
    settings = dict(seed_words=[1, 2, 3, 4], deadline=DEADLINE, four_level=four_level)
    return scheme.create(scheme.DEFAULTS | settings | options), create_queue(DEADLINE)


def papers_reward(feedback, sent, urgent, four_level):
    if not four_level:
        return int(feedback >= 0)
    if feedback >= 0:
        return 10
    if feedback == NACK and sent:
        return -5
    return -3 if feedback == SILENCE and urgent else 2


@pytest.mark.parametrize(
    ("four_level", "look_ahead"), [(False, False), (True, False), (True, True)]
)
@pytest.mark.parametrize("scheme", QUEUE_STATES, ids=lambda scheme: scheme.__name__[-4:])
def test_fixed_point_tracks_floating_point(scheme, four_level, look_ahead):
    """The float learner has its own queue and rewards, and follows the integer one's actions."""
    rng = random.Random(1)
    memory, queue = create(
        scheme, four_level, reward_offset_q16=ONE_Q16 // 4, look_ahead=look_ahead
    )
    q = np.zeros((len(scheme.describe(memory)["q_q16"]), 2))
    rho, observation, leads, pending = 0.0, 0, [], None
    for _ in range(20_000):
        packets = int(rng.random() < 0.4)
        leads += [DEADLINE] * packets
        state = 4 * QUEUE_STATES[scheme](leads) + observation
        if pending:
            taken, reward = pending
            if scheme is fsqa:
                q[taken] += 0.01 * (reward - 0.25 + 0.9 * q[state].max() - q[taken])
            else:
                delta = reward + q[state].max() - q[taken] - rho
                q[taken] += 0.01 * delta
                rho += 0.01 * delta
        sent = begin_slot(scheme.decide, memory, queue, packets)
        assert leads or not sent
        senders = [ME] * sent + [OTHER] * (rng.random() < 0.3)
        decoded = len(senders) == 1 and rng.random() < 0.7
        feedback = senders[0] if decoded else NACK if senders else SILENCE
        end_slot(scheme.observe, memory, queue, ME, feedback)
        pending = (state, sent), papers_reward(feedback, sent, 1 + look_ahead in leads, four_level)
        observation = {SILENCE: 0, OTHER: 1, ME: 2, NACK: 3}[feedback]
        leads = [lead - 1 for lead in leads[feedback == ME :] if lead > 1]
    learned = scheme.describe(memory)
    tolerance = 0.002 * max(1, np.abs(q).max())
    assert np.abs(q).max() > 100 * tolerance
    assert np.array(learned["q_q16"]) / ONE_Q16 == pytest.approx(q, abs=tolerance)
    if scheme is not fsqa:
        assert learned["rho_q16"] / ONE_Q16 == pytest.approx(rho, abs=tolerance)


def test_looking_ahead_is_refused_where_the_next_urgent_packet_has_yet_to_arrive():
    with pytest.raises(ValueError, match="look_ahead needs a deadline of 2"):
        create(tsra, look_ahead=True, deadline=1)


@given(st.integers(-ONE_Q28, ONE_Q28), st.integers(0, ONE_Q16 - 1))
def test_scale_rounds_to_nearest(value, rate):
    assert scale(value, rate) == floor(Fraction(value * rate, ONE_Q16) + Fraction(1, 2))


def test_epsilon_follows_the_papers_schedule():
    memory, queue = create(tsra)
    for slot in range(1500):
        expected = max(0.995**slot, 0.01)
        assert memory[learner.EPSILON] / ONE_Q28 == pytest.approx(expected, rel=0.005)
        tsra.decide(memory, queue)


def test_exploring_picks_evenly_and_ties_go_to_wait():
    def share_sent(epsilon_q28):
        memory, queue = create(tsra, alpha_q16=0, epsilon_floor_q28=epsilon_q28)
        memory[learner.EPSILON] = epsilon_q28
        sent = 0
        for _ in range(10_000):
            sent += begin_slot(tsra.decide, memory, queue, 1)
            end_slot(tsra.observe, memory, queue, ME, NACK)
        return sent / 10_000

    assert share_sent(0) == 0
    assert share_sent(ONE_Q28) == pytest.approx(0.5, abs=0.02)


def test_nothing_is_learned_from_feedback_that_was_not_heard():
    memory, queue = create(tsra)
    for _ in range(50):
        begin_slot(tsra.decide, memory, queue, 1)
        end_slot(tsra.observe, memory, queue, ME, OTHER)
    begin_slot(tsra.decide, memory, queue, 1)
    before = tsra.describe(memory)
    end_slot(tsra.observe, memory, queue, ME, MISSED)
    skip_slot(tsra.observe, memory, queue, 1)
    begin_slot(tsra.decide, memory, queue, 1)
    assert before["rho_q16"] != 0
    assert tsra.describe(memory) == before


def test_the_learner_fits_128_bytes():
    memory, _ = create(tsra)
    assert len(memory) * memory.itemsize <= 128
    assert len(tsra.describe(memory)["q_q16"]) == 8
