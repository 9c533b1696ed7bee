"""Limits leave room for small samples; benchmarks/schemes/overload.py holds the full figures."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fleet_schemes.fleets import Air, collisions, fleet, mean_rates, summary_of
from tsra_agent.schemes import fair, ring


@pytest.mark.parametrize(
    ("count", "groups", "throughput", "fairness", "served"),
    [(10, 30, 0.48, 0.90, 0.90), (100, 3, 0.44, 0.85, 0.80)],
)
def test_it_serves_the_fleet(count, groups, throughput, fairness, served):
    rates = mean_rates("fair", count, groups, slots=40_000)
    assert rates["timely_throughput"] >= throughput
    assert rates["fairness"] >= fairness
    assert rates["served"] >= served
    assert rates["power"] <= 1.05


@pytest.mark.parametrize("count", [1, 2, 10, 31, 32, 33, 50, 200])
def test_a_saturated_fleet_loses_only_the_open_slots(count):
    summary = summary_of(fleet("fair", count, arrival=1.0, success=1.0), slots=20_000)
    assert summary["timely_throughput"] >= 0.98
    assert summary["fairness"] >= 0.99


def test_turns_go_in_order_of_address_and_a_good_channel_gets_two_slots():
    air = Air(fleet("fair", 3, arrival=1.0, success=1.0), addresses=[900, 7, 65_535])
    air.run(1000)
    order = "".join(str(at) for senders, _ in air.run(200) for at in senders)
    assert len(order) > 190 and order in "110022" * 40


def test_a_light_device_may_try_again_after_a_nack():
    entries = fleet("fair", 10, arrival=1.0, success=0.5)
    entries[0]["arrival"] = 0.04
    air = Air(entries)
    air.run(2000)
    history = air.run(3000)
    retries = [
        at
        for (senders, won), (later, _), (earlier, _) in zip(
            history[1:], history[2:], history, strict=False
        )
        for at in senders
        if not won and later == [at] and earlier != [at]
    ]
    assert set(retries) == {0} and len(retries) > 15


def test_newcomers_to_a_large_fleet_soon_have_their_share():
    served = []
    for group in range(8):
        entries = fleet("fair", 100, group)
        for entry in entries[::20]:
            entry |= dict(arrival=0.5, success=0.5, joins_at=20_000)
        served += [d["served"] for d in summary_of(entries, window=5000)["devices"][::20]]
    assert sum(served) >= 0.9 * len(served)


def test_a_newcomer_makes_way_for_a_predecessor_that_it_has_not_heard():
    air = Air(fleet("fair", 4, arrival=1.0, success=1.0))
    air.run(1500)
    assert any(air.run(1) == [([0], True)] for _ in range(10))  # stops in device 0's turn
    memory = air.devices[2].memory
    ring.remove(memory, ring.OWN + ring.ENTRY_WORDS)  # device 1
    memory[ring.TURN] -= ring.ENTRY_WORDS
    memory[fair.OWN_TURNS] = 0
    assert collisions(air.run(30)) > 0.1
    air.run(100)
    assert collisions(air.run(200)) == 0


def test_a_device_that_has_left_is_forgotten():
    air = Air(fleet("fair", 5, arrival=1.0, success=1.0))
    air.run(1000)
    assert fair.describe(air.devices[0].memory) == {"has_turn": 1, "neighbours": 4}
    assert collisions(air.run(600, asleep={2})) == 0
    assert fair.describe(air.devices[0].memory) == {"has_turn": 1, "neighbours": 3}


@given(st.integers(0, 0xFFFF), st.lists(st.integers(0, 0xFFFF), min_size=20, max_size=80))
def test_the_ring_keeps_the_nearest_predecessors_in_order(own, heard):
    memory = fair.create({"address": own, "seed_words": [1, 2, 3, 4]})
    for address in heard + heard:
        ring.entry_for(memory, address)
    below = sorted((a for a in set(heard) if a < own), reverse=True)
    above = sorted((a for a in set(heard) if a > own), reverse=True)
    distances = memory[ring.OWN : memory[ring.END] : ring.ENTRY_WORDS]
    assert [(own - d) % 2**30 for d in distances] == [own, *below, *above][: ring.RING_ENTRIES]
