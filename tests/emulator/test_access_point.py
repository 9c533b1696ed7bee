from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsra_host
from support import LEGACY, SENSOR, assert_packets_conserved
from tsra_agent.feedback import NACK, SILENCE
from tsra_emulator.channel import rules as channel
from tsra_emulator.channel.access_point import AccessPoint
from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.channel.trace import Digest, chunk_of
from tsra_emulator.devices.station import Device
from tsra_host.scenario import plan_of, resolve, schemes_of


def referee(success=(1, 1, 1)):
    entry = dict(count=len(success), arrival=1, deadline=3, success=list(success))
    return AccessPoint(plan_of(resolve({"device": [entry]})))


def feedback_to(access_point, *slots):
    return [
        access_point.close_slot([Frame(*f) for f in frames]) or access_point.beacon.feedback
        for frames in slots
    ]


def digest_of(*chunks):
    digest = Digest()
    for chunk in chunks:
        digest.add(chunk)
    return digest.hexdigest()


def test_silence_ack_collision_and_channel_error():
    access_point = referee([1, 1, 0])
    slots = [], [(1, 0, 1)], [(0, 0, 1), (1, 0, 1)], [(2, 0, 1)]
    assert feedback_to(access_point, *slots) == [SILENCE, 1, NACK, NACK]
    expected = [channel.IDLE, channel.DELIVERY, channel.COLLISION, channel.CHANNEL_ERROR]
    assert access_point.take_chunk().outcomes.tolist() == expected


def test_each_device_has_its_own_error_rate():
    access_point = referee([0.2, 0.9])
    feedback_to(access_point, *([(slot % 2, 0, 1)] for slot in range(20_000)))
    wins = np.bincount(access_point.take_chunk().winners)
    assert wins / 10_000 == pytest.approx([0.2, 0.9], abs=0.015)


def test_the_referee_checks_deadlines_and_records_delays():
    access_point = referee()
    feedback_to(access_point, [(0, 0, 1)], [(1, 2, 1)], [(2, 3, 1)])
    chunk = access_point.take_chunk()
    assert chunk.outcomes.tolist() == [channel.DELIVERY, channel.DELIVERY, channel.OVERDUE]
    assert chunk.delays.tolist() == [1, 3]


def test_a_packet_sent_again_is_acknowledged_but_delivered_once():
    access_point = referee()
    assert feedback_to(access_point, [(0, 0, 2)], [(0, 1, 2)], [(0, 2, 1)]) == [0, 0, 0]
    outcomes = access_point.take_chunk().outcomes.tolist()
    assert outcomes == [channel.DELIVERY, channel.REPEAT, channel.DELIVERY]


@pytest.mark.parametrize("deadline", [1, 4])
def test_a_deaf_device_has_every_packet_counted_once(deadline):
    device = LEGACY | dict(transmit=1, success=1, arrival=0.05, deadline=deadline, feedback_loss=1)
    run = tsra_host.simulate({"slots": 2000, "device": [device]}, compiled=False)
    told, settled = run.history.reports[0].report, run.summary["devices"][0]
    assert told["delivered"] == 0 and told["expired"] > 50
    assert settled["delivered"] >= told["arrived"] - 1 and settled["expired"] == 0
    assert (run.summary["repeats"] > 0) == (deadline > 1)
    assert_packets_conserved(run.summary)


def test_the_order_of_frames_does_not_matter():
    digests = set()
    for frames in permutations([(0, 0, 1), (1, 0, 1), (2, 0, 1)]):
        access_point = referee()
        access_point.close_slot([Frame(*frame) for frame in frames])
        digests.add(digest_of(access_point.take_chunk()))
    assert len(digests) == 1


def test_the_digest_sees_senders_and_outcomes():
    variants = [([1], [0]), ([1], [1]), ([3], [0])]
    chunks = [chunk_of(0, outcomes=outcomes, counts=[1], senders=who) for outcomes, who in variants]
    assert len({digest_of(chunk) for chunk in chunks}) == 3


@given(st.lists(st.sets(st.integers(0, 2)), max_size=20), st.integers(0, 20))
def test_the_digest_does_not_see_chunk_boundaries(slots, cut):
    access_point = referee()
    feedback_to(access_point, *([(address, 0, 1) for address in slot] for slot in slots))
    whole = access_point.take_chunk()
    assert digest_of(whole) == digest_of(whole.between(0, cut), whole.between(cut, 99))


def test_a_device_that_missed_beacons_ages_its_queue_and_takes_no_ack_for_its_own():
    scenario = resolve({"device": [LEGACY | dict(transmit=1, arrival=1, deadline=3)]})
    device = Device(plan_of(scenario).devices[0], schemes_of(scenario)[0])
    assert device.step(Beacon(0, SILENCE)) == Frame(0, 0, 1)
    assert device.step(Beacon(10, 0)) == Frame(0, 2, 1)  # an ACK, but for slot 9
    counts = dict(arrived=11, transmissions=2, delivered=0, expired=8, queued=3)
    assert counts.items() <= device.report().items()


def test_two_schemes_on_one_seed_see_the_same_arrivals():
    def arrivals(scheme):
        document = {"slots": 2000, "device": [LEGACY, SENSOR | {"scheme": scheme}]}
        return tsra_host.simulate(document, compiled=False).per_device("arrived").tolist()

    assert arrivals("tsra") == arrivals("aloha")
