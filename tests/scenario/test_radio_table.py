"""[radio], durations and values, as a scenario file gives them."""

import pytest

from support import ROOT
from tsra_emulator.sx1262.airtime import Modulation
from tsra_host import load_scenario, simulate
from tsra_host.errors import BadInput
from tsra_host.scenario import resolve

PICO = dict(board="pico-sx1262", region="EU868")
METER = dict(name="meter", traffic="periodic", period="1 min", deadline="30 s")
LEVEL = dict(min=0, max=100, step=0.5)


def resolved(radio=PICO, device=METER, **keys):
    return resolve(dict(radio=radio, device=[device], **keys))


@pytest.mark.parametrize(
    ("modulation", "size", "airtime_ms"),
    [
        (Modulation(explicit_header=False), 8, 36.096),
        (Modulation(explicit_header=False), 30, 66.816),
        (Modulation(), 30, 71.936),
        # LoRaWAN's well-known figures for an empty uplink, and for the longest at SF12
        (Modulation(), 13, 46.336),
        (Modulation(12), 13, 1155.072),
        (Modulation(12), 64, 2793.472),
    ],
)
def test_air_times_are_the_published_ones(modulation, size, airtime_ms):
    assert modulation.airtime_us(size) / 1000 == pytest.approx(airtime_ms)


def test_the_greenhouse_needs_no_figures_typed_in():
    scenario = load_scenario(ROOT / "examples/greenhouse.toml")
    bed = scenario.devices[0]
    assert 51.456 / scenario.slot_ms < 0.1 < 51.456 / (scenario.slot_ms - 25)
    assert (scenario.slot_ms, bed.period, bed.deadline) == (536, 112, 55)
    assert [value.bits for value in bed.values] == [11, 8]
    summary = simulate(scenario, compiled=False).summary
    assert summary["on_time"] > 0.999 and 40 < summary["worst_battery_days"] < 2000 / 1.3 / 24


@pytest.mark.parametrize(
    ("radio", "keys", "cause"),
    [
        (dict(board="pico-sx1262"), {}, "nothing is sent without one"),
        (PICO, dict(slot_ms=300), "duty cycle of 10% .* write at least 536"),
        (PICO | dict(frequency_mhz=868.1, power_dbm=20), {}, "allows 14 dBm from 865 to 868.6"),
        (PICO | dict(frequency_mhz=869.62), {}, "the nearest is 869.5875"),
        (PICO | dict(bandwidth_khz=500), {}, "at most 250 kHz wide; the nearest is 250"),
        (PICO | dict(region="US915", bandwidth_khz=125), {}, "must be 500 kHz.*nearest is 500"),
        (PICO | dict(power_dbm=23), {}, "from -9 to 22"),
        (PICO | dict(frequency_mhz=864, spreading_factor=12), {}, "lower spreading_factor"),
        (PICO | dict(pins=dict(cs=2)), {}, "pin 2 is busy's too"),
        (dict(board="microbit-v2", region="EU868"), {}, "is for LoRa"),
        (dict(board="microbit-v2"), dict(slot_ms=20), "need at least"),
    ],
)
def test_an_illegal_setting_is_refused_with_the_rule_and_a_legal_value(radio, keys, cause):
    with pytest.raises(BadInput, match=cause):
        resolved(radio, **keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (dict(period=1, values={f"v{n}": LEVEL for n in range(20)}), "duty cycle.*at least 2"),
        (dict(values={f"v{n}": LEVEL for n in range(25)}), "take 25 bytes, and a frame holds 24"),
        (dict(values=dict(time="boolean")), "name is taken"),
        (dict(values=dict(v=LEVEL | dict(step=0.3))), "misses max; write max = 99.9"),
        (dict(values=dict(v=LEVEL | dict(step=1e-6))), "finer than a board's numbers"),
        (dict(commands=dict(v="switch")), 'write "boolean"'),
        (dict(period="5 m"), "no duration"),
        (dict(period="1,5 s"), "no duration"),
        (dict(deadline="100 ms"), "less than one slot"),
        (dict(deadline="1 h"), "over 1,000 slots, or 536 s"),
    ],
)
def test_what_a_frame_cannot_carry_is_refused(keys, cause):
    with pytest.raises(BadInput, match=cause):
        resolved(device=METER | keys)


def test_durations_work_wherever_a_slot_has_a_length():
    fading = dict(bad_success=0, good_slots="2 hours", bad_slots="10s")
    device = METER | dict(count=2, deadline=["99 ms", "1 s"], fading=fading)
    burst = dict(at="1 min", every="0.5 h")
    scenario = resolve(dict(slots="1 d", energy=dict(slot_ms=20), device=[device], burst=[burst]))
    assert (scenario.slots, scenario.bursts[0].every) == (4_320_000, 90_000)
    assert [(d.deadline, d.fading.bad_slots) for d in scenario.devices] == [(4, 500), (50, 500)]
    with pytest.raises(BadInput, match="needs a slot's length"):
        resolve(dict(device=[METER]))
