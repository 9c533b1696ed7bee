"""Slots in shared memory, with real pages and bells, and peers that the tests play by hand."""

import itertools
import mmap
import os
import socket
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import msgpack
import pytest
import zmq

from support import SENSOR, unavailable
from tsra_agent.feedback import NACK
from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.network import roster
from tsra_emulator.network.listener import Listener
from tsra_emulator.network.server import Server
from tsra_emulator.network.shared_memory.client import Seat
from tsra_emulator.network.shared_memory.descriptor_passing import (
    hand_over,
    new_meeting_place,
    take_over,
    wait_at,
)
from tsra_emulator.network.shared_memory.page import (
    ANSWER,
    BEACON,
    FRAMES,
    RANK,
    SPIN,
    SPREAD,
    TAKEN,
)
from tsra_emulator.network.shared_memory.server import SharedMemory
from tsra_emulator.network.shared_memory.spin_policy import SpinPolicy
from tsra_emulator.system import can_share_memory
from tsra_host.scenario import plan_of, resolve

pytestmark = pytest.mark.skipif(not can_share_memory(), reason="shared memory needs Linux")

NOBODY = 65534


def stamped(slot, value):
    return (slot + 1 << 24) + value


def lone_peer():
    plan = plan_of(resolve({"slots": 10**12, "device": [SENSOR]}))
    return roster.Peer(b"a", {0: plan.devices[0]})


class Peer:
    """Joins a server in this thread, and takes a page."""

    def __init__(self, context, server, addresses):
        self.server, self.socket = server, context.socket(zmq.DEALER)
        self.socket.rcvtimeo = 60_000
        self.socket.connect(server.listener.endpoint)
        self.tell("hello", addresses)
        with wait_at(self.hear("welcome")[0]["shared_memory"]) as door:
            self.tell("share")
            assert self.hear("shared") == [True]
            self.descriptors = take_over(door)
        self.page = memoryview(mmap.mmap(self.descriptors[0], 0)).cast("Q")

    def tell(self, *message):
        self.socket.send(msgpack.packb([1, *message]))
        assert self.server.listener.wait(60_000)
        self.server.receive()

    def hear(self, kind):
        while (message := msgpack.unpackb(self.socket.recv()))[1] != kind:
            pass
        return message[2:]

    def post(self, slot, *frames, count=None):
        for at, value in enumerate(itertools.chain(*frames), FRAMES):
            self.page[at] = stamped(slot, value)
        self.page[ANSWER] = stamped(slot, len(frames) if count is None else count)


@pytest.fixture
def server():
    fleet = [SENSOR | dict(count=3, success=1), SENSOR | dict(name="late", joins_at=50)]
    plan = plan_of(resolve({"slots": 100, "device": fleet}, "test"))
    sink = SimpleNamespace(write_event=lambda event: None)
    with (
        closing(Listener("tcp://127.0.0.1:*")) as listener,
        closing(SharedMemory(listener, 2)) as memory,
    ):
        yield Server(plan, memory, sink, [])


@pytest.fixture
def join(server):
    context = zmq.Context()
    yield lambda *addresses: Peer(context, server, addresses)
    context.destroy(linger=0)


def seat_and_open_slot_one(server, *peers):
    for peer in peers:
        peer.page[TAKEN] = 1
        peer.tell("ready")
    server.open_slot()
    for peer in peers:
        assert peer.hear("beacon") == [0, -2]
        peer.tell("answer", 0, [])
    server.close_slot()
    server.open_slot()


@pytest.mark.parametrize("spins", [False, True])
def test_what_is_read_from_a_page_is_checked_as_a_frame_is(server, join, spins, monkeypatch):
    monkeypatch.setattr(SpinPolicy, "should_spin", lambda self, now: spins)
    a, b, transport = join(0, 1), join(2), server.transport
    seat_and_open_slot_one(server, a, b)
    assert bool(a.page[BEACON] & SPIN) == spins
    b.post(1)
    for frames, count, reason in [
        ([(2, 0, 0)], 1, "address 2 is not yours"),
        ([(0, 0, 0), (2, 0, 0)], 2, "address 2 is not yours"),
        ([(0, 0, 0), (0, 0, 1)], 2, "at most one packet"),
        ([(0, 65535, 0)], 1, "age is not valid"),
        ([], 3, "more frames than you have devices"),
    ]:
        a.post(1, *frames, count=count)
        assert not transport.all_answered() and not transport.all_answered()
        assert reason in a.hear("refused")[0]
        assert len(transport.silent_peers()) == 1 and not a.socket.poll(0)
    a.post(1, (1, 0, 0))
    assert transport.all_answered()
    a.tell("answer", 1, [[0, 0, 0]])
    assert "no beacon" in a.hear("refused")[0]
    server.close_slot()
    assert server.referee.beacon.feedback == 1
    server.open_slot()
    a.post(2, (0, 0, 1), (1, 0, 1))
    b.post(2, (2, 0, 1))
    assert transport.all_answered()
    server.close_slot()
    server.open_slot()
    assert a.page[BEACON] & ~(SPIN | SPREAD) == stamped(3, NACK + 3)
    assert server.referee.take_chunk().senders.tolist() == [1, 0, 1, 2]
    a.tell("share")
    assert "share comes once" in a.hear("refused")[0]


def test_an_answer_that_crosses_an_early_end_is_not_refused(server, join):
    peer = join(0)
    seat_and_open_slot_one(server, peer)
    server.end_all("enough")
    peer.socket.send(msgpack.packb([1, "answer", 1, []]))
    assert server.listener.wait(60_000) and server.receive()
    assert peer.hear("end") == [1, -2, "enough"]


def test_a_peer_that_did_not_take_its_page_stays_on_the_socket(server, join):
    peer = join(0)
    peer.tell("ready")
    for slot in range(2):
        server.open_slot()
        assert peer.hear("beacon")[0] == slot and peer.page[BEACON] == 0
        peer.tell("answer", slot, [])
        server.close_slot()


def test_a_page_holds_one_peer_and_cannot_be_shrunk_or_opened_by_others(join):
    first, second = (os.fstat(join(address).descriptors[0]) for address in (0, 1))
    assert first.st_ino != second.st_ino
    assert first.st_mode & 0o077 == 0 and first.st_nlink == 0
    peers = lone_peer(), lone_peer()
    with closing(SharedMemory(None, 1)) as memory, wait_at(offer(memory, *peers)) as door:
        assert [memory.share(peer) for peer in peers] == [True, False]
        with pytest.raises(PermissionError):
            os.ftruncate(take_over(door)[0], 0)


def offer(memory, *peers):
    places = [memory.offer(peer)["shared_memory"] for peer in peers]
    return places[0]


@pytest.fixture
def seated(monkeypatch):
    monkeypatch.setattr(SpinPolicy, "should_spin", lambda self, now: False)
    peer = lone_peer()
    with closing(SharedMemory(None, 1)) as memory, wait_at(offer(memory, peer)) as door:
        memory.share(peer)
        descriptors = take_over(door)
        page = memoryview(mmap.mmap(descriptors[0], 0)).cast("Q")
        with closing(Seat(descriptors)) as seat:
            memory.add(peer)
            peer.last_beacon = 0
            yield memory, seat, page


def collected(memory):
    memory.all_answered()
    frames, memory.frames = memory.frames, []
    return frames


@pytest.mark.parametrize("slot", [2, 10**12 - 1])
def test_an_answer_is_whole_in_whatever_order_a_processor_shows_its_words(seated, slot):
    memory, seat, page = seated
    versions = []
    for seat.slot, frame in [(slot - 2, Frame(0, 1, 2)), (slot - 1, Frame(0, 3, 4))]:
        memory.send(Beacon(seat.slot + 1, -1))
        seat.serve(lambda beacon, frame=frame: [frame], 0)
        versions.append(page[ANSWER:].tolist())
    for shown in itertools.product((0, 1), repeat=4):
        for at, version in enumerate(shown):
            page[ANSWER + at] = versions[version][at]
        assert collected(memory) == ([Frame(0, 3, 4)] if all(shown) else [])


@pytest.mark.parametrize("feedback", [-2, -1, 0, 49_999])
def test_a_beacon_brings_its_slot_and_feedback_and_is_answered_once(seated, feedback):
    memory, seat, _ = seated
    beacons = []
    memory.send(Beacon(1, feedback))
    (peer,) = memory.silent_peers()
    for _ in range(2):
        assert seat.serve(lambda beacon: beacons.append(beacon) or [], 0) is None
    assert (
        beacons == [Beacon(1, feedback)]
        and collected(memory) == []
        and memory.all_answered()
        and not seat.ended
    )
    memory.remove([peer])
    assert seat.serve(pytest.fail, None) is None and seat.ended


def test_a_peer_that_is_told_to_spread_moves_to_its_core_and_is_not_tied_there(seated, monkeypatch):
    memory, seat, page = seated
    cores, moves = sorted(os.sched_getaffinity(0)), []
    monkeypatch.setattr(os, "sched_setaffinity", lambda process, allowed: moves.append(allowed))
    memory.send(Beacon(0, -1))
    page[BEACON] |= SPREAD
    page[RANK] = 2 * len(cores) - 1
    seat.serve(pytest.fail, 0)
    assert moves == [cores[-1:], cores]


@pytest.mark.parametrize(("tag", "has_mail"), [(1 << 24, False), (1, True)])
def test_an_answer_that_is_too_wide_or_follows_a_message_goes_by_the_socket(seated, tag, has_mail):
    memory, seat, _ = seated
    seat.has_mail = has_mail
    memory.send(Beacon(1, -1))
    assert seat.serve(lambda beacon: [Frame(0, 0, tag)], 0) == [Frame(0, 0, tag)]
    assert collected(memory) == [] and len(memory.owing) == len(memory.silent_peers()) == 1


def test_nothing_is_handed_to_another_user_or_taken_from_one():
    if os.geteuid():
        unavailable("playing another user needs root")
    theirs, ours = new_meeting_place(), new_meeting_place()
    with wait_at(ours) as our_door, socket.socket(socket.AF_UNIX) as caller:
        os.seteuid(NOBODY)
        try:
            their_door = wait_at(theirs)
            caller.connect(f"\0{ours}")
            socket.send_fds(caller, [b"\0"], [caller.fileno()])
        finally:
            os.seteuid(0)
        with their_door, Path(os.devnull).open("rb") as file, pytest.raises(PermissionError):
            hand_over(theirs, [file.fileno()])
        with pytest.raises(BlockingIOError):
            take_over(our_door)


@pytest.mark.parametrize("blocking_s", [60e-6, 5e-3])
def test_the_spin_policy_keeps_to_the_faster_way_as_the_load_changes(blocking_s):
    now = 0.0
    policy = SpinPolicy()
    for spinning_s in (blocking_s / 2, blocking_s * 20, blocking_s / 2):
        began_at, slots = now, 0
        while slots < 100_000:
            now += spinning_s if policy.should_spin(now) else blocking_s
            slots += 1
        assert (now - began_at) / slots < 1.15 * min(spinning_s, blocking_s)


def test_the_spin_policy_does_not_judge_spinning_by_the_slot_in_which_processes_move():
    policy, now, spun = SpinPolicy(), 0.0, False
    for _ in range(10_000):
        spun, had_spun = policy.should_spin(now), spun
        now += (2e-3 if had_spun else 7e-3) if spun else 3e-3
    assert now < 1.1 * 10_000 * 2e-3


def test_the_spin_policy_loses_little_to_hiccups():
    policy, now = SpinPolicy(), 0.0
    for slot in range(100_000):
        now += (30e-6 if policy.should_spin(now) else 60e-6) + 0.02 * (slot % 10_000 == 5000)
    assert now - 10 * 0.02 < 1.1 * 100_000 * 30e-6


def test_the_spin_policy_tries_spinning_again_soon_after_one_long_stall():
    policy, now = SpinPolicy(), 0.0
    while not policy.should_spin(now):
        now += 60e-6
    now = stalled_until = now + 3600
    while policy.should_spin(now):
        now += 30e-6
    while not policy.should_spin(now):
        now += 60e-6
    assert now - stalled_until < 2
