"""The access point's side of shared memory."""

import contextlib
import os
import time
from collections.abc import Callable, Collection

from tsra_agent.feedback import MISSED
from tsra_emulator.network.handover import hand_over
from tsra_emulator.network.listener import TICK_MS, Listener
from tsra_emulator.network.pacing import Pacer
from tsra_emulator.network.protocol import MAX_AGE, Refusal
from tsra_emulator.network.roster import Peer
from tsra_emulator.network.shared.page import (
    ANSWER,
    BEACON,
    BY_SOCKET,
    END,
    FRAMES,
    MAX_VALUE,
    MOST_SPINS,
    ONE_SLOT,
    RANK,
    SPIN,
    SPREAD,
    TAKEN,
    VALUE_BITS,
    mapped,
    read_frames,
    sealed_file,
)
from tsra_emulator.plan import Frame

LOOKS = range(200)  # before the core is offered again, which gives each peer on it an idle turn
RING_AT_SPIN = 10  # a peer that is this slow may have blocked
NAP_MS = 1  # between looks for an answer that no bell will announce

Accept = Callable[[Peer, list[Frame] | None], None]  # None: the answer is on the socket
Refuse = Callable[[bytes, Refusal], None]


class Hub:
    """One bell wakes every peer, and the last to answer rings back.

    In a slot that spins, the bells are spared: a system call can cost more than a device's step.
    """

    def __init__(self, most_pages: int) -> None:
        """Each page holds a file descriptor, so peers beyond `most_pages` stay on the socket."""
        self.seated: list[tuple[Peer, memoryview]] = []  # take their beacons here
        self.awaited: list[tuple[Peer, memoryview]] = []  # and have not answered the open one
        self._most_pages = most_pages
        self._pages: dict[Peer, memoryview] = {}
        flags = os.EFD_NONBLOCK | os.EFD_CLOEXEC
        self._beacon_bell, self._answer_bell = os.eventfd(0, flags), os.eventfd(0, flags)
        self._countdown = os.eventfd(0, flags | os.EFD_SEMAPHORE)
        self._cores = len(os.sched_getaffinity(0))
        self._pacer = Pacer()
        self._stamp = self._flags = 0
        self._still_spinning = False

    def give_page(self, peer: Peer, meeting_place: str) -> bool:
        """Make a page for the peer that waits there. Return whether it could have one."""
        if len(self._pages) >= self._most_pages:
            return False
        try:
            with sealed_file(8 * (FRAMES + 3 * len(peer.devices))) as file:
                page = mapped(file)
                hand_over(meeting_place, [file, *self._bells()])
        except OSError:
            return False
        self._pages[peer] = page
        return True

    def has_taken_page(self, peer: Peer) -> bool:
        return peer in self._pages and self._pages[peer][TAKEN] != 0

    def seat(self, peer: Peer) -> None:
        self._pages[peer][RANK] = len(self.seated)
        self.seated.append((peer, self._pages[peer]))

    def dismiss(self, peers: Collection[Peer]) -> None:
        """Send those of them that have a page back to the socket, for good."""
        for peer in peers:
            if peer in self._pages:
                self._pages.pop(peer)[BEACON] = END
        self.seated = [seat for seat in self.seated if seat[0] in self._pages]
        self.awaited = [seat for seat in self.awaited if seat[0] in self._pages]
        os.eventfd_write(self._beacon_bell, 1)

    def send_beacons(self, slot: int, feedback: int, alone: bool) -> None:
        """`alone` says that no peer is on the socket, whose answers take too long to spin for."""
        spins = alone and self._pacer.should_spin(time.perf_counter())
        stamp = self._stamp = (slot + 1) << VALUE_BITS
        if spins:
            self._flags = SPIN if len(self.seated) < self._cores else SPIN + SPREAD
        else:
            self._flags = 0
            os.eventfd_write(self._countdown, len(self.seated) - 1)
        beacon = stamp + self._flags + feedback - MISSED
        for _, page in self.seated:
            page[BEACON] = beacon
        os.eventfd_write(self._beacon_bell, 1)
        self.awaited = self.seated
        self._still_spinning = spins

    def hurry(self, last_slot: int, judge: Callable[[list[Frame]], int]) -> None:
        """Close each slot and open the next, while spinning pays and every answer is in order.

        `judge` returns a slot's feedback. One slot is left open, with nothing collected.
        """
        stamp, seated, flags = self._stamp, self.seated, self._flags - MISSED
        slot = first_slot = (stamp >> VALUE_BITS) - 1
        ends_at = self._pacer.stint_ends_at
        with contextlib.suppress(_OutOfOrder, Refusal):
            while self._still_spinning and slot < last_slot and time.perf_counter() < ends_at:
                os.sched_yield()
                frames: list[Frame] = []
                for peer, page in seated:
                    if (answer := page[ANSWER]) < stamp:
                        answer = self._spin_for(page, stamp)
                    if answer != stamp:
                        frames += _sound_frames(peer, page, slot, stamp, answer - stamp)
                slot += 1
                stamp += ONE_SLOT
                beacon = stamp + (flags + judge(frames))
                for _, page in seated:
                    page[BEACON] = beacon
        self._stamp = stamp
        self._pacer.count(slot - first_slot)

    def collect(self, accept: Accept, refuse: Refuse) -> bool:
        """Pass on the answers that are there, but for empty ones. Return whether all were there."""
        stamp, missing = self._stamp, []
        for peer, page in self.awaited:
            answer = page[ANSWER]
            if answer < stamp and self._still_spinning:
                answer = self._spin_for(page, stamp)
            if answer == stamp:
                continue
            try:
                if (count := answer ^ stamp) == BY_SOCKET:
                    accept(peer, None)
                elif count < BY_SOCKET and (frames := read_frames(page, stamp, count)):
                    accept(peer, frames)
                else:
                    missing.append((peer, page))
            except Refusal as refusal:
                page[ANSWER] = 0  # so that it is refused only once
                missing.append((peer, page))
                refuse(peer.identity, refusal)
        self.awaited = missing
        return not missing

    def wait(self, listener: Listener, accept: Accept, refuse: Refuse) -> bool:
        """Collect for up to a tick. Return True if that is cut short by a message on the socket."""
        give_up_at = time.perf_counter() + TICK_MS / 1000
        wait_ms = NAP_MS if self._flags & SPIN else TICK_MS
        while time.perf_counter() < give_up_at:
            has_message = listener.wait_with(self._answer_bell, wait_ms)
            with contextlib.suppress(BlockingIOError):
                os.eventfd_read(self._answer_bell)
            # Pages first, since an answer on the socket counts only once its page has said so.
            if self.collect(accept, refuse):
                break
            if has_message:
                return True
        return False

    def close(self) -> None:
        self._pages, self.seated, self.awaited = {}, [], []
        for bell in self._bells():
            os.close(bell)

    def _spin_for(self, page: memoryview, stamp: int) -> int:
        for _ in LOOKS:
            if (answer := page[ANSWER]) >= stamp:
                return answer
        for spin in range(MOST_SPINS):
            os.sched_yield()
            if (answer := page[ANSWER]) >= stamp:
                return answer
            if spin == RING_AT_SPIN:
                os.eventfd_write(self._beacon_bell, 1)
        self._still_spinning = False
        return 0

    def _bells(self) -> list[int]:
        return [self._beacon_bell, self._countdown, self._answer_bell]


class _OutOfOrder(Exception):
    """An answer is late, has not shown whole, or is on the socket."""


def _sound_frames(peer: Peer, page: memoryview, slot: int, stamp: int, count: int) -> list[Frame]:
    if count == 1:  # by far the most common, and the general checks would add a tenth to a slot
        address, age, tag = page[FRAMES] ^ stamp, page[FRAMES + 1] ^ stamp, page[FRAMES + 2] ^ stamp
        device = peer.devices.get(address)
        if device and device.present_in(slot) and age <= MAX_AGE and tag <= MAX_VALUE:
            return [(address, age, tag)]
    elif 0 < count < BY_SOCKET and (frames := read_frames(page, stamp, count)):
        peer.check_frames(slot, frames)
        return frames
    raise _OutOfOrder
