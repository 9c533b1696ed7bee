"""The figures that a deployment is judged by, against values worked out by hand."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

import tsra_host
from support import LEGACY, SENSOR, record_of
from tsra_host.analysis.energy import estimate_energy
from tsra_host.analysis.tally import Timeline, delay_percentiles
from tsra_host.errors import BadInput
from tsra_host.records.entries import entries_of, with_entries
from tsra_host.scenario import Energy, resolve

EAGER = dict(scheme="aloha", transmit=1, deadline=5)
CLOCKED = EAGER | dict(traffic="periodic", period=100)
CURRENTS = dict(transmit_ma=10, listen_ma=5, sleep_ma=0.1, volts=3, battery_mah=240, slot_ms=10)
CURRENTS |= dict(transmit_ms=4, listen_ms=1, wake_ms=2)


def run_of(*devices, **keys):
    return tsra_host.simulate({"device": list(devices), **keys}, trace=True, compiled=False)


def test_a_fleet_whose_every_packet_can_be_counted_by_hand():
    # In each 100 slots, pair-1 and pair-2 collide until both packets expire, and lone gets through.
    pair = CLOCKED | dict(name="pair", count=2, phase=0, sleep=True)
    lone = CLOCKED | dict(name="lone", phase=50, sleep=True)
    listener = CLOCKED | dict(name="listener", phase=60)
    summary = run_of(pair, lone, listener, slots=1000, window=400, energy=CURRENTS).summary
    pairs, lones, listeners = summary["entries"]
    assert (summary["on_time"], summary["window_packets"], summary["window_lost"]) == (0.5, 16, 8)
    assert (summary["worst_on_time"], summary["transmissions_per_packet"]) == (0, 3)
    assert (pairs["count"], pairs["on_time"], pairs["delay_p99"]) == (2, 0, None)
    assert (lones["on_time"], lones["delay_p50"], lones["delay_p99"]) == (1, 1, 1)
    assert [entry["awake"] for entry in summary["entries"]] == [0.05, 0.01, 1]
    assert [device["expired"] for device in summary["devices"]] == [10, 10, 0, 0]
    # Each second: 4 ms at 10 mA, 1 ms and a 2 ms wake-up at 5 mA, and 993 ms at 0.1 mA.
    assert lones["worst_battery_days"] == pytest.approx(10 / 0.1543)
    assert listeners["worst_battery_days"] == pytest.approx(10 / 0.6296)
    assert summary["worst_battery_days"] == listeners["worst_battery_days"]
    assert "50.0% of packets were lost" in summary["warnings"][-1]


def test_a_packet_belongs_to_the_window_in_which_its_fate_is_settled():
    def lost(window):
        dead = CLOCKED | dict(phase=0, success=0)
        return run_of(dead, slots=103, window=window).summary["window_lost"]

    # The first packet's last slot is 4, and the second is still queued at the end.
    assert [lost(99), lost(98)] == [1, 0]
    assert run_of(CLOCKED | dict(phase=50), slots=20).summary["on_time"] is None


def test_what_a_leaving_device_holds_is_lost_and_then_it_counts_no_more():
    leaver = CLOCKED | dict(phase=0, success=0, leaves_at=102)
    assert run_of(leaver, slots=200).summary["window_lost"] == 2
    assert run_of(leaver, slots=200, window=99).summary["window_lost"] == 1
    (gone,) = run_of(leaver, slots=200, window=98).summary["devices"]
    assert (gone["window_lost"], gone["on_time"], gone["awake"]) == (0, None, None)


def test_a_packet_whose_ack_was_missed_is_on_time_once():
    deaf = CLOCKED | dict(phase=0, feedback_loss=1)
    for window in (1000, 998, 450):
        summary = run_of(deaf, slots=1000, window=window).summary
        assert (summary["on_time"], summary["window_packets"]) == (1, window // 100)


def test_delay_percentiles_are_those_of_the_windows_deliveries():
    slow = LEGACY | dict(name="slow", count=2, transmit=0.05, arrival=0.01, deadline=200)
    run = run_of(LEGACY | dict(arrival=0.1), slow, slots=6000, window=4000)
    part = run.trace.between(2000, 6000)
    groups = (part.delays, part.delays[part.winners == 0], part.delays[part.winners > 0])
    for row, delays in zip([run.summary, *run.entries], groups, strict=True):
        expected = np.percentile(delays, [50, 99], method="inverted_cdf").tolist()
        assert [row["delay_p50"], row["delay_p99"]] == expected
    assert delay_percentiles(np.array([0, 50, 49, 1])) == {"delay_p50": 1, "delay_p99": 2}


def test_a_device_is_served_by_the_packets_that_it_really_had():
    rare = run_of(EAGER | dict(count=12, arrival=0.0003, transmit=0.5, deadline=40), slots=2000)
    assert 0 in rare.per_device("arrived") and rare.summary["on_time"] == 1
    assert rare.summary["served"] == 1 and not rare.summary["warnings"]
    dead = run_of(
        CLOCKED | dict(name="dead", phase=0, success=0), CLOCKED | dict(phase=9), slots=500
    )
    assert [device["served"] for device in dead.devices] == [False, True]


@pytest.mark.parametrize(("count", "warned"), [(1, False), (2, True)])
def test_losing_over_one_packet_in_a_hundred_is_a_warning(count, warned):
    good = CLOCKED | dict(period=10, phase=0)
    dead = CLOCKED | dict(name="dead", count=count, period=1000, phase=2, success=0)
    warnings = run_of(good, dead, slots=990).summary["warnings"]
    assert ["not overloaded: 2 of 101" in text for text in warnings] == [True] * warned


def test_bursts_and_fading_count_towards_overload():
    quiet = EAGER | dict(name="quiet", count=30, arrival=0)
    burst = dict(devices="quiet", count=30, at=0, every=20)
    assert "needs 1.50 times" in run_of(quiet, burst=[burst], slots=100).summary["warnings"][-1]
    fading = EAGER | dict(arrival=0.6, fading=dict(bad_success=0, good_slots=9, bad_slots=9))
    assert "needs 1.20 times" in run_of(fading, slots=100).summary["warnings"][-1]


def test_waking_never_leaves_negative_time_asleep():
    energy = Energy(0, 5, 1, 3, None, slot_ms=10, transmit_ms=0, listen_ms=10, wake_ms=30)
    assert estimate_energy(energy, 2, 0, 0, awake=1, wakeups=1)["mean_ma"] == 10


def test_entries_are_found_again_from_the_names_alone():
    entries = [SENSOR | dict(name="a-1", count=11), LEGACY, LEGACY | dict(name="b", count=1)]
    scenario = resolve({"device": [*entries, SENSOR | dict(name="b-2")]})
    bare = replace(scenario, entries=(), devices=[replace(d, entry=0) for d in scenario.devices])
    assert with_entries(bare) == scenario and entries_of(bare) == entries_of(scenario)


@pytest.mark.parametrize(("slots", "bins"), [(2000, 999), (1001, 1000), (7, 3), (5, 40)])
def test_a_timeline_has_the_points_asked_for(slots, bins):
    trace = run_of(LEGACY, slots=slots).trace
    timeline = Timeline(slots, bins)
    for part in (trace.between(0, 4), trace.between(4, slots)):
        timeline.add(part)
    assert len(timeline.slots) == min(slots, bins) and np.ptp(timeline.slots) <= 1
    sent = np.add.reduceat(trace.counts, timeline.first_slots)
    assert timeline.transmissions.tolist() == sent.tolist()


def test_pandas_takes_the_same_tables_as_the_csv_files():
    record_of(LEGACY, SENSOR | dict(name="s", count=2), slots=2000, energy=CURRENTS)
    run = tsra_host.load_run("record")
    for name in ("devices", "entries", "timeline"):
        stored = pd.read_csv(f"record/{name}.csv")
        pd.testing.assert_frame_equal(pd.DataFrame(getattr(run, name)), stored)
    with Path("record/devices.csv").open(encoding="utf-8") as file:
        assert next(csv.reader(file)).index("estimated_mean_ma") == 13


def test_a_run_answers_to_names_and_refuses_what_it_does_not_have():
    run = run_of(LEGACY, SENSOR, slots=50, energy=CURRENTS)
    assert run.q_table("sensor").tolist() == run.q_table(np.int64(1)).tolist() != []
    assert run.learned("legacy") == {}
    assert run.per_device("estimated_battery_days").min() == run.summary["worst_battery_days"]
    for device in (2, -1, "Sensor", None):
        for ask in (run.q_table, run.learned):
            with pytest.raises(BadInput, match=r"^this run has no device .* legacy, sensor"):
                ask(device)
    for key in ("ontime", "name", "gaps"):
        with pytest.raises(KeyError, match=r"use throughput, .* on_time"):
            run.per_device(key)
