"""Fading, measured links, capture and lost NACKs against closed forms."""

from itertools import groupby, islice

import numpy as np
import pytest

import tsra_host
from deployments.documents import write_k7
from tsra_agent.feedback import NACK, SILENCE
from tsra_emulator.channel.access_point import AccessPoint
from tsra_emulator.channel.messages import Frame
from tsra_emulator.channel.rules import CHANNEL_ERROR, COLLISION, DELIVERY, lost_nacks
from tsra_host.scenario import plan_of, resolve

ALWAYS = dict(scheme="aloha", transmit=1, arrival=1, deadline=1)


def outcomes(slots, device, **keys):
    document = dict(slots=slots, device=[ALWAYS | device], **keys)
    return tsra_host.simulate(document, trace=True).trace.outcomes


def test_fading_has_the_stationary_mean():
    fading = dict(bad_success=0.2, good_slots=60, bad_slots=20)
    delivered = outcomes(1_000_000, dict(success=0.9, fading=fading)) == DELIVERY
    assert delivered.mean() == pytest.approx(0.75 * 0.9 + 0.25 * 0.2, abs=0.005)


@pytest.mark.parametrize(("good_slots", "bad_slots"), [(50, 8.5), (3, 1)])
def test_spells_are_geometric_with_their_means(good_slots, bad_slots):
    fading = dict(bad_success=0, good_slots=good_slots, bad_slots=bad_slots)
    slots = outcomes(int(10_000 * (good_slots + bad_slots)), dict(fading=fading))
    spells = [(outcome, len(list(run))) for outcome, run in groupby(slots.tolist())]
    for outcome, mean in ((DELIVERY, good_slots), (CHANNEL_ERROR, bad_slots)):
        lengths = np.array([length for kind, length in spells if kind == outcome])
        assert lengths.mean() == pytest.approx(mean, rel=0.04)
        assert lengths.var() == pytest.approx(mean * (mean - 1), rel=0.1)
        assert (lengths == 1).mean() == pytest.approx(1 / mean, abs=0.015)


def test_links_start_in_the_stationary_state_and_fade_apart():
    fading = dict(bad_success=0, good_slots=3e6, bad_slots=1e6)
    document = dict(device=[ALWAYS | dict(count=1000, fading=fading)])
    referee = AccessPoint(plan_of(resolve(document)))
    for address in range(1000):
        referee.close_slot([Frame(address, 0, 1)])
    assert (referee.take_chunk().outcomes == DELIVERY).mean() == pytest.approx(0.75, abs=0.04)


def test_a_link_fades_alike_whoever_sends():
    device = dict(fading=dict(bad_success=0, good_slots=40, bad_slots=40))
    busy, quiet = outcomes(20_000, device), outcomes(20_000, device | dict(transmit=0.01))
    sent = quiet != 0
    assert sent.sum() > 100 and (busy[sent] == quiet[sent]).all()


def test_a_measured_link_holds_each_sample_until_the_next():
    k7 = write_k7("site.k7", [(0, 1, -70, 1), (2, 1, -95, 0), (3, 1, -70, 1)])
    slots = outcomes(1000, dict(links=dict(k7=k7, gateway=0, channel=11)), slot_ms=10)
    assert slots.tolist() == [DELIVERY] * 200 + [CHANNEL_ERROR] * 100 + [DELIVERY] * 700


@pytest.mark.parametrize(
    ("strengths", "capture_db", "winner"),
    [
        ([-70, -60], None, None),
        ([-70, -60], 6, 1),
        ([-60, -66], 6, 0),
        ([-60, -65.99], 6, None),
        ([-60, -60], 0, None),
        ([-69, -60, -69], 6, None),  # the two add up to -65.99
        ([-69.1, -60, -69.1], 6, 1),
        ([-76] * 10 + [-60], 6, 10),
        ([-76] * 11 + [-60], 6, None),
    ],
)
def test_capture_needs_its_margin_over_the_sum_of_the_rest(strengths, capture_db, winner):
    keys = {} if capture_db is None else dict(capture_db=capture_db)
    device = ALWAYS | dict(count=len(strengths), rssi_dbm=strengths)
    for compiled in (True, False):
        trace = tsra_host.simulate(dict(slots=5, device=[device], **keys), True, 0, compiled).trace
        assert trace.winners.tolist() == ([] if winner is None else [winner] * 5)
        assert set(trace.outcomes) == {COLLISION if winner is None else DELIVERY}


def test_two_known_strengths_share_the_channel_as_the_formula_says():
    pair = dict(count=2, transmit=0.5, success=[0.8, 0.6], rssi_dbm=[-60, -70])
    run = tsra_host.simulate(dict(slots=200_000, capture_db=3, device=[ALWAYS | pair]))
    assert run.per_device("throughput") == pytest.approx([0.5 * 0.8, 0.25 * 0.6], abs=0.004)


def test_lost_nacks_are_silence_to_everyone_and_change_no_outcome():
    device = ALWAYS | dict(count=2, success=0.5)
    plans = [plan_of(resolve(dict(nack_loss=loss, device=[device]))) for loss in (0.3, 0)]
    lossy, sound = map(AccessPoint, plans)
    silenced = []
    for slot in range(8000):
        for referee in (lossy, sound):
            referee.close_slot([Frame(0, 0, 1), Frame(1, 0, 1)][: slot % 3])
        if sound.beacon.feedback == NACK:
            silenced.append(lossy.beacon.feedback == SILENCE)
        else:
            assert lossy.beacon.feedback == sound.beacon.feedback
    assert np.mean(silenced) == pytest.approx(0.3, abs=0.02)
    assert silenced == list(islice(lost_nacks(plans[0]), len(silenced)))
    assert (lossy.take_chunk().outcomes == sound.take_chunk().outcomes).all()
