"""A scenario's channel on the modelled air."""

import itertools
from collections import Counter

import pytest

from modelled.bench import started
from tsra_emulator.microbit.air import Air
from tsra_emulator.microbit.links import ScenarioLinks
from tsra_emulator.microbit.medium import Fate, Frame, Tuning
from tsra_host.scenario import plan_of, resolve

SLOTS = 5000


def plan_with(*devices, **keys):
    usual = dict(scheme="tsra", arrival=0.1, deadline=5, success=1)
    entries = [usual | dict(name=f"d{n}") | device for n, device in enumerate(devices)]
    return plan_of(resolve(dict(slots=SLOTS, device=entries, **keys)))


def fates(plan, sender, receiver, *others):
    """Return a frame's fate in each slot. Boards are named by address, or "gateway"."""
    links = ScenarioLinks(plan, "gateway", {n: n for n in range(len(plan.devices))})
    beacon, frame, *rest = (Frame(s, 0, 1, b"", Tuning()) for s in ("gateway", sender, *others))
    found = []
    for _ in range(SLOTS):
        links.on_sent(beacon)
        found.append(links.fate(frame, receiver, rest))
    return found


def shares(found):
    counts = Counter(found)
    return [counts[fate] / len(found) for fate in (Fate.HEARD, Fate.GARBLED, Fate.UNHEARD)]


def test_success_and_lost_nacks_apply_to_the_uplink():
    plan = plan_with(dict(success=0.6), {}, nack_loss=0.25)
    assert shares(fates(plan, 0, "gateway")) == pytest.approx([0.6, 0.3, 0.1], abs=0.02)
    assert shares(fates(plan, 1, "gateway", 0)) == pytest.approx([0, 0.75, 0.25], abs=0.02)
    assert shares(fates(plan, "gateway", 0)) == [1, 0, 0]


def test_feedback_loss_applies_to_each_devices_beacons():
    plan = plan_with(dict(feedback_loss=0.2), {})
    assert shares(fates(plan, "gateway", 0)) == pytest.approx([0.8, 0, 0.2], abs=0.02)
    assert shares(fates(plan, "gateway", 1)) == shares(fates(plan, 0, "gateway")) == [1, 0, 0]


def test_fading_loses_frames_in_runs():
    plan = plan_with(dict(fading=dict(bad_success=0, good_slots=30, bad_slots=10)))
    runs = itertools.groupby(fates(plan, 0, "gateway"))
    lengths = [len(list(run)) for fate, run in runs if fate is Fate.GARBLED]
    assert sum(lengths) / len(lengths) == pytest.approx(10, rel=0.25)


def test_the_stronger_frame_is_captured_unless_a_stranger_overlaps():
    plan = plan_with(dict(rssi_dbm=-50), dict(rssi_dbm=-70), capture_db=6)
    assert shares(fates(plan, 0, "gateway", 1)) == [1, 0, 0]
    assert shares(fates(plan, 1, "gateway", 0)) == [0, 1, 0]
    assert shares(fates(plan, 0, "gateway", None)) == [0, 1, 0]


@pytest.mark.parametrize(
    ("success", "nack_loss", "expected"), [(1, 0, "1 -47"), (0, 0, "1 None"), (0, 1, "0 None")]
)
def test_the_gateways_registers_show_each_fate(success, nack_loss, expected):
    (gateway, receiving), (device, sending) = started("radio.on()"), started("radio.on()")
    plan = plan_with(dict(success=success, rssi_dbm=-47), nack_loss=nack_loss)
    sending.start("sleep_ms(20);radio.send('hello')")
    Air([gateway, device], ScenarioLinks(plan, gateway, {0: device})).run(40_000)
    asking = "got=radio.receive_full();print(mem32[0x40001104],got and got[1])"
    assert receiving.run(asking) == expected
