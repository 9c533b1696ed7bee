"""The counts that devices give in mid-run, and how the access point reconciles them."""

import pytest

import tsra_host
from support import tsra, tsra_json, write_scenario
from tsra_emulator.channel.access_point import AccessPoint
from tsra_emulator.channel.messages import Frame
from tsra_emulator.network.protocol import Refusal, decode_from_device, encode
from tsra_emulator.network.roster import Peer
from tsra_host.scenario import plan_of, resolve

PERFECT = dict(scheme="aloha", transmit=1, arrival=1, deadline=3)


def plan(**keys):
    return plan_of(resolve(dict(device=[PERFECT | dict(count=2)], **keys)))


def test_a_packet_whose_ack_was_missed_is_not_lost():
    deaf = PERFECT | dict(traffic="periodic", period=10, phase=0, feedback_loss=1)
    del deaf["arrival"]
    for window, settled in ((99, 9), (89, 8), (85, 8)):  # it opens on such a packet, or after
        run = tsra_host.simulate(dict(slots=100, window=window, device=[deaf]), compiled=False)
        assert (run.summary["window_packets"], run.summary["on_time"]) == (settled, 1)


def test_late_counts_are_judged_by_the_channel_of_their_slot():
    referee = AccessPoint(plan(slots=9000, window=8990))
    for _ in range(8000):
        referee.close_slot([Frame(0, 0, 1)])
    event = referee.counts_event(10, [(0, 12, (1, 1), 7, 2)])
    assert (event["delivered"], event["lost"], event["awake"]) == ([10], [3], [7])
    assert referee.counts_event(8000, [(0, 8000, None, 0, 0)])["lost"] == [0]
    assert referee.counts_event(1000, [(0, 1000, None, 0, 0)]) is None
    assert referee.counts_event(7999, [(0, 7999, None, 0, 0)]) is None


def test_nobody_counts_for_another_or_twice():
    peer = Peer(b"peer", {0: plan().devices[0]})
    peer.accept_counts(10, [0])
    for slot, addresses, kind in [(20, [0, 1], "unauthorised"), (10, [0], "duplicate")]:
        with pytest.raises(Refusal) as refusal:
            peer.accept_counts(slot, addresses)
        assert refusal.value.kind == kind
    peer.accept_counts(20, [0])


@pytest.mark.parametrize("row", [[0, 1, None, 0], [0, -1, None, 0, 0], [0, 1, [1], 0, 0], 5])
def test_malformed_counts_are_refused(row):
    with pytest.raises(Refusal, match="field 2 of counts"):
        decode_from_device(encode("counts", 10, [row]))


def test_sleepers_in_real_time_replay_and_have_a_share_on_time(tmp_path):
    sleepers = dict(scheme="backoff", traffic="periodic", period=15, deadline=8, sleep=True)
    sleepers |= dict(count=4, per_process=2, success=0.7)
    scenario = write_scenario(tmp_path / "s.toml", sleepers, slots=400, window=200, slot_ms=2)
    summary = tsra_json("run", scenario, "--quiet", "--out", "run")
    assert 0 < summary["awake"] < 1 and 0 < summary["on_time"] <= 1
    tsra("replay", "run")
