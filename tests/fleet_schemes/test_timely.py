"""Each of `timely`'s modes, on the traffic that it is for. Other sizes than the docs measure."""

import numpy as np
import pytest

from fleet_schemes.fleets import Air, at_random, collisions, fleet, periodic, run_of, wins
from tsra_agent.agent import NACK, SILENCE, Agent
from tsra_agent.schemes import timely


def learned(run, key):
    return {event.report["learned"][key] for event in run.history.reports.values()}


def test_listeners_with_light_traffic_contend():
    run = run_of("timely", at_random(80, 0.28, 40))
    assert run.summary["on_time"] > 0.995
    assert run.summary["transmissions_per_packet"] < 2
    assert learned(run, "mode") == {"contending"}


def test_sleepers_lose_less_than_the_stack_algorithm():
    ours, stack = (run_of(s, at_random(80, 0.3, 60, sleep=True)) for s in ("timely", "stack"))
    assert 1 - ours.summary["on_time"] < (1 - stack.summary["on_time"]) / 2


def test_a_sleeper_on_a_quiet_channel_hardly_waits():
    summary = run_of("timely", at_random(10, 0.02, 40, sleep=True, success=1)).summary
    assert summary["delay_p50"] == 1


def test_a_small_busy_fleet_takes_turns():
    run = run_of("timely", at_random(12, 0.65, 60))
    assert run.summary["on_time"] > 0.97
    assert run.summary["transmissions_per_packet"] < 1.25
    assert learned(run, "mode") == {"taking turns"}


def test_turns_end_when_the_busy_devices_leave():
    run = run_of("timely", at_random(12, 0.6, 60, leaves_at=8000), at_random(30, 0.1, 20))
    assert run.summary["entries"][1]["on_time"] > 0.995
    assert run.summary["delay_p50"] <= 2


def test_newcomers_get_turns_among_saturated_devices():
    saturated = at_random(6, 6, 10, success=1)
    summary = run_of("timely", saturated, saturated | {"joins_at": 5000}).summary
    assert summary["timely_throughput"] > 0.97
    assert summary["fairness"] > 0.99


def test_turns_need_no_particular_addresses_or_slot_numbers():
    addresses = [2**30 - 1 - 1000 * at for at in range(8)]
    air = Air(fleet("timely", 8, arrival=1, success=1), addresses, first_slot=2**28 - 4000)
    air.run(3000)
    history = air.run(2000)
    assert wins(history) > 0.97
    assert collisions(history) < 0.02
    assert np.ptp(np.bincount([senders[0] for senders, won in history if won])) < 20


def test_overload_is_shared_out():
    summaries = [run_of("timely", *fleet("timely", 8, group)).summary for group in range(6)]
    assert np.mean([summary["served"] for summary in summaries]) > 0.85


@pytest.mark.parametrize("keys", [{}, {"sleep": True}, {"phase": 0}, {"jitter": 2}], ids=str)
def test_a_periodic_fleet_finds_its_period_and_stops_colliding(keys):
    run = run_of("timely", periodic(15, 24, 40, **keys), slots=5000, compiled=False)
    assert run.summary["on_time"] > 0.98
    assert run.summary["transmissions_per_packet"] < 1.3
    assert learned(run, "period") == {24}


def test_a_periodic_sleeper_is_awake_only_in_its_own_slot():
    entry = periodic(12, 20, 40, sleep=True, success=1)
    summary = run_of("timely", entry, slots=4000, compiled=False).summary
    assert summary["on_time"] == 1
    assert summary["awake"] == pytest.approx(1 / 20, rel=0.01)


def test_retries_leave_no_lasting_queue_when_the_deadline_is_many_periods():
    entry = periodic(4, 10, 500, success=0.7)
    assert run_of("timely", entry, slots=6000, compiled=False).summary["delay_p50"] <= 10


def test_an_alarm_does_not_break_the_beat_but_a_new_period_does():
    agent = Agent(3, 20, scheme=timely)

    def period_after(*gaps):
        for gap in gaps:
            agent.offer(b"")
            for _ in range(gap):
                agent.feedback(SILENCE if agent.decide() is None else 3)
        return timely.describe(agent._memory)["period"]

    assert period_after(*[50] * 10) == 50
    assert period_after(20, 30, 50) == 50
    assert period_after(*[33] * 12) == 33
    assert period_after(7, 90, 15, 41, 160, 9) == 0


def test_a_burst_is_resolved():
    burst = [{"devices": "fleet0", "count": 30, "at": 0, "every": 400}]
    entry = at_random(40, 0, 130, sleep=True)
    assert run_of("timely", entry, slots=4000, compiled=False, burst=burst).summary["on_time"] == 1


@pytest.mark.parametrize(
    ("loss", "nack_loss", "least"), [(0.1, 0, 0.98), (0, 0.5, 0.97), (0, 1, 0.94)]
)
def test_it_bears_missed_and_misleading_feedback(loss, nack_loss, least):
    entry = at_random(80, 0.27, 40, feedback_loss=loss)
    assert run_of("timely", entry, nack_loss=nack_loss).summary["on_time"] > least


def test_a_busy_device_sends_again_soon_after_a_long_jam():
    agent = Agent(3, 5, scheme=timely)

    def sends(slots, heard):
        count = 0
        for _ in range(slots):
            agent.offer(b"")
            count += agent.decide() is not None
            agent.feedback(heard)
        return count

    assert sends(20_000, NACK) < 2000
    assert sends(1500, SILENCE) > 100
