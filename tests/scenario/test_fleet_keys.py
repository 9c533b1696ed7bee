from collections import Counter
from pathlib import Path

import pytest

from support import SENSOR
from tsra_host.errors import BadInput
from tsra_host.scenario import plan_of, resolve
from tsra_host.scenario.model import Burst, Fading

METER = dict(name="meter", traffic="periodic", period=4, deadline=5)
FADING = dict(bad_success=0.1, good_slots=500, bad_slots=50)


def devices(*entries, **keys):
    return resolve({"device": list(entries), **keys}).devices


def test_phases_are_drawn_evenly_from_the_seed_unless_given():
    meters = devices(METER | dict(count=4000))
    phases = Counter(meter.phase for meter in meters)
    assert sorted(phases) == [0, 1, 2, 3] and min(phases.values()) > 900
    assert {(meter.arrival, meter.period, meter.jitter) for meter in meters} == {(0.25, 4, 0)}
    assert meters[:50] == devices(METER | dict(count=50))
    assert meters[:50] != devices(METER | dict(count=50), seed=2)
    given = devices(METER | dict(count=2, phase=[7, 0], jitter=3))
    assert [(meter.phase, meter.jitter) for meter in given] == [(7, 3), (0, 3)]


def test_a_range_of_whole_numbers_includes_both_ends():
    meters = devices(METER | dict(count=100, period={"uniform": [3, 5]}))
    assert {meter.period for meter in meters} == {3, 4, 5}


def test_links_sleep_and_the_runs_keys():
    entry = SENSOR | dict(count=2, sleep=[True, False], rssi_dbm={"uniform": [-90, -80]})
    entry["fading"] = FADING | dict(bad_slots=[5, 6])
    energy = dict(transmit_ma=7, listen_ma=6, sleep_ma=0, volts=3, slot_ms=10, wake_ms=1.5)
    scenario = resolve(dict(device=[METER, entry], nack_loss=0.5, capture_db=3, energy=energy))
    meter, *sensors = scenario.devices
    assert (scenario.nack_loss, scenario.capture_db, meter.energy.wake_ms) == (0.5, 3, 1.5)
    assert scenario.entries == ("meter", "sensor")
    assert [(d.entry, d.sleep) for d in scenario.devices] == [(0, False), (1, True), (1, False)]
    assert [d.fading for d in sensors] == [Fading(0.1, 500, 5), Fading(0.1, 500, 6)]
    assert len({d.rssi_dbm for d in sensors if -90 <= d.rssi_dbm < -80}) == 2


def test_an_entry_that_a_burst_names_needs_no_arrival():
    alarm = dict(name="alarm", count=9, deadline=5)
    bursts = [
        dict(devices="Alarm", at=3),
        dict(devices="meter", at=0, every=9, spread=4, shape="Beta"),
    ]
    scenario = resolve(dict(device=[METER, alarm], burst=bursts))
    assert scenario.bursts == (Burst(1, 9, 3), Burst(0, 1, 0, 9, 4, "beta"))
    assert scenario.devices[-1].arrival == 0
    with pytest.raises(BadInput, match="arrival: missing"):
        resolve(dict(device=[METER, alarm], burst=bursts[1:]))


@pytest.mark.parametrize(
    ("entry", "burst", "message"),
    [
        (METER | dict(arrival=0.1), None, "arrival: has no meaning for periodic"),
        (SENSOR | dict(period=5), None, 'period: .*add traffic = "periodic"'),
        (METER | dict(period=0), None, "period: 0 is out of range"),
        (METER | dict(jitter=5), None, "jitter: .*at most 4"),
        (METER | dict(sleep="yes"), None, "sleep: .*true or false"),
        (METER | dict(fading=0.5), None, "fading: must be a table"),
        (METER | dict(fading=FADING | dict(bad_slots=0.5)), None, "fading: bad_slots: .*from 1"),
        (METER | dict(nack_loss=0.1), None, "nack_loss: is a key of the whole run"),
        (METER, dict(at=1), r"burst: .*\[\[burst\]\]"),
        (METER, [dict(at=1, devices="meters")], "burst 1: devices: .*did you mean meter"),
        (METER | dict(count=3000), [dict(at=1)] * 70, "burst: .*over 200,000 devices"),
        (METER, [dict(at=1, count=2)], "burst 1: count: .*from 1 to 1"),
        (METER, [dict(at=1, every=5, spread=6)], "burst 1: spread: .*at most 5"),
    ],
)
def test_a_mistake_is_named(entry, burst, message):
    with pytest.raises(BadInput, match=message):
        devices(entry, burst=burst or [])


def test_a_schemes_own_key_comes_before_a_devices_key_of_that_name():
    Path("napping.py").write_text(
        "DEFAULTS = dict(period=3, sleep=2, fading=0.5)\n"
        "create = decide = observe = lambda *_: False\n"
    )
    napper = dict(scheme="napping:", deadline=5, period=8, sleep=4, fading=0.25)
    scenario = resolve(dict(device=[napper | dict(arrival=0.5)]))
    (device,) = scenario.devices
    assert (device.period, device.sleep, device.fading) == (0, False, None)
    assert plan_of(scenario).devices[0].settings.items() >= dict(period=8, sleep=4).items()
    (device,) = devices(napper | dict(traffic="periodic"))
    assert device.period == device.options["period"] == 8
