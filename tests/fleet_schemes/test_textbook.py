"""The four textbook schemes, against their rules and an independent floating-point simulation."""

import pytest

from fleet_schemes.fleets import at_random, run_of
from tsra_agent.agent import NACK, SILENCE, Agent
from tsra_agent.schemes import backoff, stack
from tsra_host.errors import BadInput


@pytest.mark.parametrize(
    ("scheme", "on_time", "noise"),
    [
        ("backoff", 0.959, 0.006),
        ("bayes", 0.982, 0.004),
        ("stack", 0.981, 0.004),
        ("splitting", 0.9986, 0.002),
    ],
)
def test_the_share_on_time_agrees_with_floating_point(scheme, on_time, noise):
    summary = run_of(scheme, at_random(200, 0.2, 20), slots=150_000, window=150_000).summary
    assert summary["on_time"] == pytest.approx(on_time, abs=noise)


def slots_until_it_sends(agent, heard_then):
    waited = 0
    while agent.decide() is None:
        agent.feedback(SILENCE)
        waited += 1
    agent.feedback(heard_then)
    return waited


def test_backoff_doubles_its_window_up_to_the_cap_and_starts_each_packet_afresh():
    agent, runs = Agent(3, 100, scheme=backoff, max_window=8), []
    for _ in range(100):
        agent.offer(b"")
        runs.append(
            [slots_until_it_sends(agent, heard) for heard in (NACK, SILENCE, NACK, NACK, 3)]
        )
    assert [set(waits) for waits in zip(*runs, strict=True)] == [
        set(range(window)) for window in (1, 2, 4, 8, 8)
    ]


def test_backoff_dozes_while_it_waits_and_decides_as_a_listener():
    awake, asleep = (
        run_of("backoff", at_random(20, 0.3, 30, sleep=sleep)).summary for sleep in (False, True)
    )
    assert asleep["digest"] == awake["digest"]
    assert asleep["awake"] * 20 == pytest.approx(asleep["power"], rel=0.1)


@pytest.mark.parametrize("cap", [0, 65_537])
def test_a_cap_out_of_range_is_refused(cap):
    with pytest.raises(BadInput, match="max_window"):
        run_of("backoff", at_random(2, 0.1, 5, max_window=cap))


def test_a_nack_pushes_a_waiting_stack_packet_down_two_levels():
    agent, waits = Agent(3, 100, scheme=stack), set()
    for _ in range(60):
        agent.offer(b"")
        assert slots_until_it_sends(agent, NACK) == 0
        if agent.decide() is None:
            agent.feedback(NACK)
            waits.add(slots_until_it_sends(agent, 3))
        else:
            agent.feedback(3)
    assert waits == {3, 4}
