from collections import Counter
from pathlib import Path

import numpy as np
import pandas
import pytest
from msgspec.structs import replace

from support import LEGACY, ROOT, tsra, tsra_json, write_scenario
from tsra_host import plan, simulate
from tsra_host.errors import BadInput
from tsra_host.scenario import resolve
from tsra_host.studies.batch.growth import Growth, grown
from tsra_host.studies.documents import source_of
from tsra_host.studies.intervals import mean_of, share_limits
from tsra_host.studies.planning.choices import Fleet

ENERGY = dict(slot_ms=10, transmit_ma=7, listen_ma=6, sleep_ma=0.01, volts=3, battery_mah=200)
METERS = dict(name="meter", count=8, traffic="periodic", period=200, deadline=60, success=0.9)
DOORS = dict(name="door", count=4, arrival=0.005, deadline=30, success=0.9, alpha=0.02)
SITE = dict(slots=8000, window=6000, energy=ENERGY, device=[METERS, DOORS])
QUICK = dict(schemes="stack", seeds=3, jobs=1)


def run_as(scheme, sleep):
    entries = [{k: v for k, v in entry.items() if k != "alpha"} for entry in SITE["device"]]
    return SITE | dict(device=[entry | dict(scheme=scheme, sleep=sleep) for entry in entries])


def test_the_command_recommends_the_longest_lived_choice_that_meets_the_target(tmp_path):
    path = write_scenario(
        tmp_path / "s.toml", METERS, DOORS, slots=8000, window=6000, energy=ENERGY
    )
    arguments = "plan", path, "--on-time", 0.98, "--seeds", 3, "-j1"
    found = tsra_json(*arguments)
    choices = {(row["scheme"], row["sleep"]): row for row in found["choices"]}
    meeting = [row for row in choices.values() if row["meets"] == "yes"]
    assert {row["sleep"] for row in meeting} == {True, False}
    assert choices["tsra", False]["meets"] == "no"
    longest = max(row["worst_battery_days"] for row in meeting)
    assert found["recommended"]["worst_battery_days"] >= 0.99 * longest

    runs = [simulate(run_as("stack", True), seed=seed).summary for seed in (1, 2, 3)]
    row, packets = choices["stack", True], sum(run["window_packets"] for run in runs)
    assert row["on_time"] == pytest.approx(1 - sum(run["window_lost"] for run in runs) / packets)
    for key in ("worst_battery_days", "awake"):
        assert row[key] == pytest.approx(np.mean([run[key] for run in runs]))

    sizes = {row["devices"]: row["meets"] for row in found["growth"]}
    failed = min(size for size, meets in sizes.items() if meets != "yes")
    assert 12 < found["most_devices"] < failed <= 1.05 * found["most_devices"] + 1
    assert found["times_larger"] == found["most_devices"] / 12
    assert Path("plans/s/plan.png").read_bytes().startswith(b"\x89PNG")

    text = tsra(*arguments).stdout
    assert f"Recommended: {found['recommended']['scheme']} asleep" in text
    assert max(map(len, text.splitlines())) <= 80


def test_the_room_to_grow_is_that_of_a_closed_form():
    """With deadline 1, a packet is on time if no other arrives in its slot: 0.95^(n - 1)."""
    fleet = dict(slots=100_000, device=[dict(count=3, arrival=0.05, deadline=1)])
    found = plan(fleet, 0.95**6.8, **QUICK)
    assert found.times_larger == 7 / 3
    assert pandas.DataFrame(found)["sleep"].tolist() == [True, False]


def test_a_crowded_fleet_is_told_how_far_to_shrink_and_a_hopeless_one_why_not():
    crowded = dict(slots=60_000, device=[dict(count=16, arrival=0.05, deadline=1)])
    found = plan(crowded, 0.95**4.8, **QUICK)
    assert (found.recommended, found.times_larger) == (None, 5 / 16)
    assert "No choice meets" in str(found)
    crowded["device"][0]["success"] = 0.5
    found = plan(crowded, slots=5000, **QUICK)
    assert found.times_larger is None and "A fleet of 1 device misses it too" in str(found)


def test_a_small_entry_that_misses_is_not_hidden_by_a_large_one():
    far = dict(name="far", arrival=0.001, deadline=1, success=0.5)
    found = plan(SITE | dict(device=[METERS, far]), 0.9, **QUICK)
    assert found.choices[0]["low"] > 0.9
    assert (found.recommended, found.choices[0]["worst_entry"]) == (None, "far")


@pytest.mark.parametrize(
    ("own", "added"),
    [
        (["stack", "stack"], []),
        (["hsra", "hsra"], ["hsra awake"]),
        (["stack", "bayes"], ["as written"]),
        (["stack", "external"], []),
    ],
)
def test_the_scenarios_own_choice_is_tried_too(own, added):
    entries = [METERS | dict(name=f"m{at}", scheme=scheme) for at, scheme in enumerate(own)]
    choices = [*map(str, Fleet(source_of(dict(device=entries)), None).choices([]))]
    assert choices[:2] == ["guided asleep", "guided awake"] and choices[12:] == added


def test_a_few_packets_prove_nothing():
    found = plan(dict(slots=1000, device=[METERS | dict(count=1, success=1)]), **QUICK)
    assert (found.choices[0]["on_time"], found.choices[0]["meets"]) == (1, "unsure")
    assert found.recommended is None
    assert share_limits(mean_of([1, 1]), 100, 100) == (pytest.approx(0.025 ** (1 / 100)), 1)


def test_the_interval_covers_a_share_whose_losses_come_in_clusters():
    random, covered = np.random.default_rng(1), 0
    for lost in 5 * random.poisson(2, (1000, 10)):
        low, high = share_limits(mean_of(1 - lost / 1000), 10_000 - lost.sum(), 10_000)
        covered += low < 0.99 < high
    assert 0.94 < covered / 1000 < 0.99


def test_aloha_neighbours_are_kept_and_not_judged():
    neighbour = LEGACY | dict(arrival=0.02, success=0.1)
    scenario = SITE | dict(device=[neighbour, METERS])
    found = plan(scenario, 0.9, up_to=2, **QUICK).as_json()
    assert (found["kept"], found["devices"], found["most_devices"]) == (["legacy"], 8, 16)
    assert plan(scenario, 0.9, keep=[], **QUICK).recommended is None


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (dict(on_time=99), "for 99%, write 0.99"),
        (dict(on_time=1), "between 0 and 1"),
        (dict(on_time=float("nan")), "out of range"),
        (dict(schemes=["stak"]), "did you mean stack"),
        (dict(keep="metre"), "did you mean meter"),
        (dict(keep=["meter", "door"]), "nothing to plan"),
        (dict(schemes="fsra"), "with fsra asleep"),
        (dict(slots=1), "no packet falls in the window"),
        (dict(jobs=0), "jobs: 0 is out of range"),
    ],
)
def test_a_mistake_is_named(arguments, complaint):
    with pytest.raises(BadInput, match=complaint):
        plan(SITE, **QUICK | arguments)


def grow(devices, *entries, kept=(), **keys):
    document = dict(slots=1000, device=list(entries)) | keys
    return grown(resolve(document), document, Growth(devices, kept))


def test_growth_keeps_the_mix_of_lists_and_entries_and_the_share_in_a_burst():
    listed = dict(name="a", count=4, arrival=[0.1, 0.1, 0.2, 0.2], deadline=5)
    burst = dict(devices="meter", count=2, at=1)
    fleet = grow(30, LEGACY, listed, METERS, kept=(0,), burst=[burst])
    assert Counter(d.arrival for d in fleet.devices) == {0.5: 1, 0.1: 5, 0.2: 5, 1 / 200: 20}
    assert fleet.bursts[0].count == 5
    assert len({device.name for device in fleet.devices}) == 31
    assert [d.entry for d in grow(2, LEGACY, METERS).devices] == [0, 1, 1]


def test_copies_have_phases_of_their_own_unless_all_were_given_one():
    def phases(**keys):
        return [device.phase for device in grow(80, METERS | keys).devices]

    assert len(set(phases())) > 55
    assert set(phases(phase=7)) == {7}
    assert len(set(staggered := phases(phase=[*range(300, 460, 20)]))) > 55
    assert (min(staggered), max(staggered)) == (300, 440)


def test_copies_of_a_log_are_shifted_together():
    Path("log.csv").write_text("device,slot\n" + "".join(f"{n},5\n{n},995\n" for n in "ab"))
    a, a_copy, b, b_copy = grow(
        4, dict(count="log", traffic="log", log="log.csv", deadline=5)
    ).devices
    assert a.log_slots == b.log_slots == (5, 995) != a_copy.log_slots == b_copy.log_slots
    assert a_copy.log_slots[1] - a_copy.log_slots[0] in (10, 990) and a_copy.log_slots[1] < 1000


def test_defaults_that_follow_the_fleets_size_follow_it():
    entries = dict(scheme="aloha", arrival=0.1, deadline=2), dict(arrival=0.1, deadline=2)
    written = resolve(dict(device=[entry | dict(count=5) for entry in entries]))
    for ours, theirs in zip(grow(10, *entries).devices, written.devices, strict=True):
        assert (ours.options, ours.reward) == (theirs.options, theirs.reward)


RANGE = {"uniform": [50, 90]}
TRAFFIC = [
    dict(arrival={"uniform": [0, 0.1]}),
    dict(traffic="poisson", arrival=0.1, joins_at=RANGE),
    dict(traffic="periodic", period=200),
    dict(traffic="periodic", period=RANGE, phase=RANGE, jitter=5),
]
LINKS = [
    dict(success={"uniform": [0.5, 1]}, rssi_dbm={"uniform": [-90, -50]}),
    dict(fading=dict(bad_success=0.1, good_slots=RANGE, bad_slots=9), feedback_loss=0.1),
]


@pytest.mark.parametrize("traffic", TRAFFIC)
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("size", [4, 30])
def test_a_grown_fleet_is_the_one_written_at_that_size(traffic, link, size):
    def keys(count):
        return dict(burst=[dict(at=5, count=count // 2)], capture_db=3, slots=1000)

    entry = dict(scheme="backoff", deadline=5) | traffic | link
    ours = grow(size, entry | dict(count=10), **keys(10))
    written = resolve(dict(device=[entry | dict(count=size)], **keys(size)))
    assert ours.bursts == written.bursts
    assert [replace(d, name="") for d in ours.devices] == [
        replace(d, name="") for d in written.devices
    ]


def test_copies_on_measured_links_keep_the_link_and_draw_the_rest():
    rows = "".join(f"2025-01-01 00:00:00,{node},0,11,-7{node},0.{node}\n" for node in (5, 9))
    Path("site.k7").write_text("datetime,src,dst,channel,mean_rssi,pdr\n" + rows)
    entry = dict(traffic="periodic", period=10**6, deadline=5, links=dict(k7="site.k7", gateway=0))
    devices = grow(6, entry, slot_ms=10).devices
    assert [(d.link[0].success, d.rssi_dbm) for d in devices] == [(0.5, -75)] * 3 + [(0.9, -79)] * 3
    assert len({device.phase for device in devices}) == 6


def test_an_entry_with_few_packets_is_not_passed_on_the_fleets_interval():
    rare = dict(name="rare", traffic="periodic", period=500, deadline=60)
    found = plan(dict(slots=7000, device=[METERS | dict(success=1), rare]), **QUICK)
    best = found.choices[0]
    assert best["low"] > 0.99 and best["worst_entry_on_time"] == 1
    assert (best["meets"], best["least_sure_entry"]) == ("unsure", "rare")
    assert best["least_sure_low"] == pytest.approx(0.025 ** (1 / 42), abs=0.003)


def test_a_tie_in_battery_life_goes_to_the_choice_with_more_room():
    """Sleep takes nearly all of this battery, so the radio's use hardly matters."""
    site = SITE | dict(
        energy=ENERGY | dict(sleep_ma=5.9), device=[METERS | dict(success=1, sleep=True)]
    )
    options = dict(seeds=3, jobs=1, slots=4000, window=4000)
    alone = {s: plan(site, 0.9, schemes=s, **options).times_larger for s in ("backoff", "guided")}
    assert alone["guided"] > 1.1 * alone["backoff"]
    both = plan(site, 0.9, schemes=[*alone], **options).as_json()
    assert both["recommended"]["scheme"] == "guided" and "backoff asleep" in both["tied"]


def test_months_of_a_log_leave_out_the_listeners_and_say_so():
    rows = (f"s{d},{6000 * n + 71 * d}\n" for n in range(1300) for d in (1, 2))
    Path("log.csv").write_text("device,time_s\n" + "".join(rows))
    entry = dict(traffic="log", log="log.csv", count="log", deadline=100)
    found = plan(dict(energy=ENERGY, device=[entry]), up_to=1, **QUICK)
    assert found.recommended["sleep"] and found.as_json()["left_out"] == ["stack awake"]
    text = " ".join(str(found).split())
    assert "stack awake" in text and "2 devices, 2,600 packets over 90.2 d" in text


def test_a_radio_plan_holds_under_both_readings_of_a_collision_and_fits_its_gateway():
    crowd = dict(count=40, traffic="periodic", period=400, phase=0, deadline=200)
    site = dict(slots=4000, radio=dict(board="microbit-v2"), device=[crowd])
    found = plan(site, 0.9, up_to=1, **QUICK)
    deaf = plan(site | dict(nack_loss=1), 0.9, up_to=1, **QUICK)
    assert found.choices == deaf.choices and "judged by the worse" in " ".join(str(found).split())
    sparse = dict(count=40, traffic="periodic", period=4000, deadline=200)
    assert plan(site | dict(device=[sparse]), 0.5, **QUICK).as_json()["most_devices"] == 128
    greenhouse = plan(ROOT / "examples/greenhouse.toml", schemes="guided", up_to=1, jobs=1)
    assert greenhouse.recommended["sleep"] and greenhouse.as_json()["nack_losses"] == [0, 1]


def test_strict_fails_a_build_when_no_choice_meets(tmp_path):
    path = write_scenario(tmp_path / "s.toml", DOORS | dict(success=0), slots=2000)
    done = tsra("plan", path, "--scheme=stack", "--seeds=2", "-j1", "--strict", status=3)
    assert "Not met" in done.stderr
