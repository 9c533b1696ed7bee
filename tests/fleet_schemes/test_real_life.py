"""What both schemes must survive."""

import random
from statistics import mode

import numpy as np
import pytest

from fleet_schemes.fleets import BOTH, Air, collisions, fleet, summary_of, throughput_of, wins
from support import tsra_json, write_scenario
from tsra_host import simulate

pytestmark = pytest.mark.parametrize("scheme", BOTH)

PHASE = 20_000


def test_it_recovers_within_10_000_slots_of_each_change(scheme):
    recoveries, newcomers_served = [], []
    for group in range(3):
        entries = fleet(scheme, 50, group)
        for at, entry in enumerate(entries):
            entry |= dict(joins_at=PHASE * (at >= 10), leaves_at=PHASE * (2 if at % 5 < 2 else 9))
        before = summary_of(entries, 3 * PHASE)["devices"]
        entries[np.argmax([device["throughput"] for device in before])]["leaves_at"] = 3 * PHASE
        for change in (PHASE, 2 * PHASE, 3 * PHASE):
            present = [e | dict(joins_at=0) for e in entries if e["leaves_at"] > change]
            steady = throughput_of([e | dict(leaves_at=9 * PHASE) for e in present])
            recoveries.append(throughput_of(entries, slots=change + 10_000, window=2000) / steady)
        joined = summary_of(entries, PHASE + 10_000, window=5000)["devices"][10:]
        newcomers_served += [device["served"] for device in joined]
    assert np.reshape(recoveries, (3, 3)).mean(axis=0).min() >= 0.9
    if scheme == "fair":
        assert np.mean(newcomers_served) >= 0.8


@pytest.mark.parametrize(("count", "groups"), [(10, 12), (100, 1)])
def test_one_percent_of_feedback_may_be_missed(scheme, count, groups):
    for group in range(groups):
        whole, lossy = (
            throughput_of(
                fleet(scheme, count, group, feedback_loss=loss), slots=50_000, window=30_000
            )
            for loss in (0.0, 0.01)
        )
        assert lossy >= 0.85 * whole


@pytest.mark.parametrize("group", range(2))
def test_nothing_stays_out_of_step_once_feedback_is_back(scheme, group):
    entries = [e | dict(success=max(e["success"], 0.2)) for e in fleet(scheme, 8, group)]
    air = Air(entries)
    busiest = mode(at for senders, _ in air.run(1000) for at in senders)
    assert collisions(air.run(1000, loss=0.5, asleep={busiest})) > 0
    air.run(4000)
    assert collisions(air.run(2000)) < 0.01


def test_a_sleeper_finds_its_place_again(scheme):
    air = Air(fleet(scheme, 6, arrival=1.0, success=0.9))
    air.run(1000)
    air.run(2000, asleep={0, 3})
    air.run(1000)
    history = air.run(1000)
    assert wins(history) > 0.85
    if scheme == "fair":
        assert {at for senders, won in history if won for at in senders} == set(range(6))


@pytest.mark.parametrize("legacy", [1, 2, 3])
def test_beside_legacy_devices_it_beats_aloha_by_half(scheme, legacy):
    old = dict(name="legacy", scheme="aloha", count=legacy, transmit=0.25 / legacy)
    old |= dict(arrival=1.0, success=0.5, deadline=10)
    new, aloha = (
        sum(throughput_of([old, *fleet(name, 10, group, **keys)]) for group in range(5))
        for name, keys in ((scheme, {}), ("aloha", dict(transmit=0.1)))
    )
    assert new >= 1.5 * aloha


@pytest.mark.parametrize("count", [2, 10, 100])
def test_light_load_is_no_worse_than_aloha(scheme, count):
    light = dict(arrival=0.01, deadline=2)
    aloha = throughput_of(fleet("aloha", count, transmit=1 / count, **light))
    assert throughput_of(fleet(scheme, count, **light)) >= aloha


def test_only_the_order_of_addresses_matters(scheme):
    entries = fleet(scheme, 40)
    scattered = sorted(random.Random(1).sample(range(1 << 16), 40))
    history = Air(entries).run(2500)
    assert Air(entries, scattered[25:] + scattered[:25]).run(2500) == history
    assert wins(history[-500:]) > 0.3


def test_the_slot_number_may_wrap(scheme):
    entries = fleet(scheme, 5)
    assert Air(entries, first_slot=2**28 - 2048).run(3000) == Air(entries).run(3000)


def test_compiled_and_interpreted_agree(scheme):
    entries = fleet(scheme, 40, feedback_loss=0.02, traffic="poisson")
    for entry in entries[::3]:
        entry["leaves_at"] = 1500
    compiled, interpreted = (summary_of(entries, 3000, 3000, compiled=c) for c in (True, False))
    assert compiled == interpreted


def test_processes_and_the_engine_agree(scheme, tmp_path):
    entry = dict(scheme=scheme, count=6, per_process=3, arrival=0.3, success=0.7, deadline=10)
    path = write_scenario(tmp_path / "fleet.toml", entry | dict(feedback_loss=0.01), slots=1000)
    assert tsra_json("run", path)["digest"] == simulate(path).summary["digest"]
