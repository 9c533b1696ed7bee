"""Limits leave room for small samples; benchmarks/schemes/overload.py holds the full figures."""

import pytest

from fleet_schemes.fleets import Air, collisions, fleet, mean_rates, summary_of, throughput_of, wins
from support import LEGACY, SENSOR
from tsra_agent.schemes import tsra_dense


def lanes_held(air):
    return [tsra_dense.describe(device.memory)["lanes_held"] for device in air.devices]


@pytest.mark.parametrize(
    ("count", "groups", "slots", "throughput"),
    [(10, 30, 40_000, 0.78), (100, 3, 40_000, 0.90), (1000, 1, 25_000, 0.85)],
)
def test_it_keeps_its_throughput(count, groups, slots, throughput):
    rates = mean_rates("tsra-dense", count, groups, slots)
    assert rates["timely_throughput"] >= throughput
    assert rates["power"] <= 1.05


@pytest.mark.parametrize("neighbour", ["none", "aloha", "learner"])
def test_with_one_neighbour_at_most_it_is_tsra(neighbour):
    digests = set()
    for scheme in ("tsra", "tsra-dense"):
        sensor = SENSOR | dict(scheme=scheme, count=2 if neighbour == "learner" else 1)
        digests.add(summary_of([sensor, LEGACY] if neighbour == "aloha" else [sensor])["digest"])
    assert len(digests) == 1


def test_the_best_channels_share_the_lanes_by_their_traffic():
    entries = fleet("tsra-dense", 6, arrival=1.0, success=0.5)
    entries[2] |= dict(arrival=0.35, success=0.95)
    entries[4] |= dict(arrival=0.8, success=0.85)
    summary = summary_of(entries)
    assert summary["timely_throughput"] > 0.84  # alone, the better of the two manages 0.79
    assert [d["throughput"] > 0.2 for d in summary["devices"]] == [at in (2, 4) for at in range(6)]


@pytest.mark.parametrize("seed", range(5))
def test_the_first_two_winners_hear_of_the_crowd(seed):
    assert throughput_of(fleet("tsra-dense", 10, arrival=1.0, success=1.0), seed=seed) > 0.999


def test_a_holder_whose_channel_fades_is_replaced():
    air = Air(fleet("tsra-dense", 4, arrival=1.0, success=0.6))
    air.success[0] = 0.95
    air.run(6000)
    assert lanes_held(air)[0] >= 7
    air.success[0] = 0.1
    air.run(4000)
    assert lanes_held(air)[0] == 0
    assert wins(air.run(2000)) > 0.54


def test_a_holder_that_slept_does_not_send_in_lanes_sold_meanwhile():
    air = Air(fleet("tsra-dense", 4, arrival=1.0, success=1.0))
    air.run(1500)
    held = lanes_held(air)
    air.run(500, asleep={held.index(max(held))})
    assert collisions(air.run(200)) == 0
    assert sum(lanes_held(air)) == 8
