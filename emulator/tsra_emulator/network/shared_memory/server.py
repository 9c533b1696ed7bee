"""The access point's side of shared memory."""

import contextlib
import os
import time
from collections.abc import Collection
from typing import Any

from tsra_emulator.channel.messages import Beacon
from tsra_emulator.network.listener import TICK_MS, Listener
from tsra_emulator.network.protocol import Refusal
from tsra_emulator.network.roster import Peer
from tsra_emulator.network.shared_memory.descriptor_passing import hand_over, new_meeting_place
from tsra_emulator.network.shared_memory.page import (
    ANSWER,
    BEACON,
    BY_SOCKET,
    END,
    FRAMES,
    MOST_SPINS,
    RANK,
    SPIN,
    SPREAD,
    TAKEN,
    frame_words,
    mapped,
    read_frames,
    sealed_file,
    write_beacon,
)
from tsra_emulator.network.shared_memory.spin_policy import SpinPolicy
from tsra_emulator.network.transport import Transport

LOOKS = range(200)  # before the core is offered again, which gives each peer on it an idle turn
RING_AT_SPIN = 10  # a peer that is this slow may have blocked
NAP_MS = 1  # between looks for an answer that no bell will announce


class SharedMemory(Transport):
    """One bell wakes every peer, and the last to answer rings back.

    In a slot that spins, the bells are spared: a system call can cost more than a device's step.
    """

    def __init__(self, listener: Listener, most_pages: int) -> None:
        """Each page holds a file descriptor, so peers beyond `most_pages` stay on the socket."""
        super().__init__(listener)
        self._most_pages = most_pages
        self._pages: dict[Peer, memoryview] = {}
        self._seated: list[tuple[Peer, memoryview]] = []  # take their beacons here
        self._awaited: list[tuple[Peer, memoryview]] = []  # and have not answered the open one
        flags = os.EFD_NONBLOCK | os.EFD_CLOEXEC
        self._beacon_bell, self._answer_bell = os.eventfd(0, flags), os.eventfd(0, flags)
        self._countdown = os.eventfd(0, flags | os.EFD_SEMAPHORE)
        self._cores = len(os.sched_getaffinity(0))
        self._spin_policy = SpinPolicy()
        self._slot = self._stamp = self._flags = 0
        self._still_spinning = False

    def offer(self, peer: Peer) -> dict[str, Any]:
        peer.meeting_place = new_meeting_place()
        return {"shared_memory": peer.meeting_place}

    def share(self, peer: Peer) -> bool:
        place, peer.meeting_place = peer.meeting_place, None
        if place is None:
            return super().share(peer)
        if len(self._pages) >= self._most_pages:
            return False
        try:
            with sealed_file(8 * (FRAMES + frame_words(peer.guided) * len(peer.devices))) as file:
                page = mapped(file)
                hand_over(place, [file, *self._bells()])
        except OSError:
            return False
        self._pages[peer] = page
        return True

    def add(self, peer: Peer) -> None:
        super().add(peer)  # its first beacon, which may be of any slot, goes by the socket
        peer.shares_memory = peer in self._pages and self._pages[peer][TAKEN] != 0

    def remove(self, peers: Collection[Peer]) -> None:
        super().remove(peers)
        for peer in peers:
            if peer in self._pages:
                self._pages.pop(peer)[BEACON] = END
        self._seated = [seat for seat in self._seated if seat[0] in self._pages]
        self._awaited = [seat for seat in self._awaited if seat[0] in self._pages]
        os.eventfd_write(self._beacon_bell, 1)

    def send(self, beacon: Beacon) -> Collection[Peer]:
        gone: Collection[Peer] = ()
        if self._on_socket:
            self._seat_newcomers()
            gone = super().send(beacon)
        if not self._seated:
            return gone
        # An answer on the socket takes too long to spin for.
        spins = not self.owing and self._spin_policy.should_spin(time.perf_counter())
        if spins:
            self._flags = SPIN if len(self._seated) < self._cores else SPIN + SPREAD
        else:
            self._flags = 0
            os.eventfd_write(self._countdown, len(self._seated) - 1)
        self._slot = beacon.slot
        self._stamp = write_beacon(self._seated, beacon, self._flags)
        if spins and self._still_spinning:
            os.sched_yield()
        else:
            os.eventfd_write(self._beacon_bell, 1)
        self._awaited = self._seated
        self._still_spinning = spins
        return gone

    def all_answered(self) -> bool:
        """Take in the answers that are on the pages, and return whether none is missing."""
        stamp, missing = self._stamp, []
        for peer, page in self._awaited:
            answer = page[ANSWER]
            if answer < stamp and self._still_spinning:
                answer = self._spin_for(page, stamp)
            if answer != stamp and not self._take_from_page(peer, page, answer ^ stamp):
                missing.append((peer, page))
        self._awaited = missing
        return not missing and not self.owing

    def silent_peers(self) -> list[Peer]:
        return [*self.owing, *(peer for peer, _ in self._awaited)]

    def next_sender(self) -> bytes | None:
        give_up_at = time.perf_counter() + TICK_MS / 1000
        wait_ms = NAP_MS if self._flags & SPIN else TICK_MS
        while self._awaited:
            has_message = self.listener.wait_with(self._answer_bell, wait_ms)
            with contextlib.suppress(BlockingIOError):
                os.eventfd_read(self._answer_bell)
            # Pages first, since an answer on the socket counts only once its page has said so.
            if self.all_answered():
                return None
            if has_message:
                break
            if time.perf_counter() >= give_up_at:
                return None
        return super().next_sender()

    def close(self) -> None:
        self._pages, self._seated, self._awaited = {}, [], []
        for bell in self._bells():
            os.close(bell)

    def _seat_newcomers(self) -> None:
        for peer in [p for p in self._on_socket if p.shares_memory and p.last_beacon >= 0]:
            self._on_socket.remove(peer)
            self._pages[peer][RANK] = len(self._seated)
            self._seated.append((peer, self._pages[peer]))

    def _take_from_page(self, peer: Peer, page: memoryview, count: int) -> bool:
        """Return whether the answer was there whole, and in order."""
        if count == BY_SOCKET:
            peer.last_beacon = self._slot
            self.owing.add(peer)
            return True
        try:
            frames = count < BY_SOCKET and read_frames(page, self._stamp, count, peer.guided)
            if not frames:
                return False
            peer.check_frames(self._slot, frames)
        except Refusal as refusal:
            page[ANSWER] = 0  # so that it is refused only once
            self.listener.refuse(peer.identity, refusal)
            return False
        self.frames += frames
        return True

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
