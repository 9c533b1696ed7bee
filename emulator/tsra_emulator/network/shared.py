"""Lockstep slots through shared memory, for peers on the access point's own host.

Each peer has a page that only it and the access point hold. Every 64-bit word on it carries its
slot's stamp above its value, so a reader can tell an old word from a new one in whatever order the
processor shows them. No fence is needed, and the bells only save spinning.
"""

import contextlib
import mmap
import os
import select
import time
from collections.abc import Callable, Collection, Iterator
from io import FileIO

from tsra_agent.feedback import MISSED
from tsra_emulator.network.handover import hand_over
from tsra_emulator.network.listener import TICK_MS, Listener
from tsra_emulator.network.pacing import Pacer
from tsra_emulator.network.protocol import MAX_AGE, Refusal
from tsra_emulator.network.roster import Peer
from tsra_emulator.plan import Frame, Stretch

VALUE_BITS = 24  # the 40 above them number any run's slots
ONE_SLOT = 1 << VALUE_BITS
MAX_VALUE = ONE_SLOT - 1

# The page's words. What each side writes has its own cache line.
BEACON = 0  # the feedback, less MISSED, and perhaps SPIN and SPREAD
RANK = 1  # the peer's place among those seated; this and the next have no stamp
TAKEN = 16  # not 0 once the peer has the page
ANSWER = 17  # how many frames follow, or BY_SOCKET
FRAMES = 18  # an address, an age and a tag for each

SPIN = 1 << (VALUE_BITS - 1)  # nobody counts down in this slot, and the next is worth spinning for
SPREAD = SPIN >> 1  # there are too few cores, so a peer that has blocked goes back to its own
FEEDBACK = SPREAD - 1
BY_SOCKET = MAX_VALUE
END = (1 << 64) - 1  # in place of a beacon: `end` is on the socket

MOST_SPINS = 200  # times that a process offers its core to others before it blocks
RING_AT_SPIN = 10  # a peer that is this slow may have blocked
NAP_MS = 1  # between looks for an answer that no bell will announce


Step = Callable[[int, int], list[Frame]]  # a slot's frames, from its number and the feedback
StretchAfter = Callable[[int], Stretch | None]  # asked after each step
Accept = Callable[[Peer, list[Frame] | None], None]  # None: the answer is on the socket
Refuse = Callable[[bytes, Refusal], None]


class Hub:
    """The access point's side. One bell wakes every peer, and the last to answer rings back.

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
        self._spins = self._still_spinning = False

    def give_page(self, peer: Peer, meeting_place: str) -> bool:
        """Make a page for the peer that waits there. Return whether it could have one."""
        if len(self._pages) >= self._most_pages:
            return False
        try:
            with _sealed_file(8 * (FRAMES + 3 * len(peer.devices))) as file:
                page = _mapped(file)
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
        self._spins = self._still_spinning = spins

    def hurry(self, last_slot: int, judge: Callable[[list[Frame]], int]) -> None:
        """While spinning pays and all is in order, close each slot and open the next.

        `judge` returns a slot's feedback. The slot that is left open has had nothing collected.
        """
        stamp, seated, flags = self._stamp, self.seated, self._flags - MISSED
        slot = first_slot = (stamp >> VALUE_BITS) - 1
        now, ends_at = time.perf_counter, self._pacer.stint_ends_at
        with contextlib.suppress(Refusal, _NotOnPage):  # `collect` will find the same, and act
            while self._still_spinning and slot < last_slot and now() < ends_at:
                frames: list[Frame] = []
                for peer, page in seated:
                    if (answer := page[ANSWER]) < stamp:
                        answer = self._spin_for(page, stamp)
                    if answer != stamp:
                        frames += _checked_frames(peer, page, slot, stamp, answer ^ stamp)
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
                elif count < BY_SOCKET and (frames := _read_frames(page, stamp, count)):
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
        while time.perf_counter() < give_up_at:
            has_message = listener.wait_with(self._answer_bell, NAP_MS if self._spins else TICK_MS)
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
        spins = 0
        while spins < MOST_SPINS:
            os.sched_yield()
            if (answer := page[ANSWER]) >= stamp:
                return answer
            spins += 1
            if spins == RING_AT_SPIN:
                os.eventfd_write(self._beacon_bell, 1)
        self._still_spinning = False
        return 0

    def _bells(self) -> list[int]:
        return [self._beacon_bell, self._countdown, self._answer_bell]


class Seat:
    """A peer's side."""

    def __init__(self, descriptors: list[int]) -> None:
        """Take what the hub handed over. Raises OSError or ValueError, with it all closed."""
        with contextlib.ExitStack() as opened:
            files = [opened.enter_context(FileIO(descriptor, "r+")) for descriptor in descriptors]
            page, beacon_bell, self._countdown, self._answer_bell = files
            self._page = _mapped(page.fileno())
            # Nobody reads the bell, so each ring is an edge for every peer.
            self._waiter = opened.enter_context(select.epoll())
            self._waiter.register(beacon_bell, select.EPOLLIN | select.EPOLLET)
            self._opened = opened.pop_all()
        self._page[TAKEN] = 1
        self.slot = 0  # the last one answered
        self.has_mail = False  # a message is on the socket, which the answer must not overtake

    @property
    def ended(self) -> bool:
        return self._page[BEACON] == END

    def serve(
        self, step: Step, patience_s: float | None, stretch_after: StretchAfter | None = None
    ) -> list[Frame] | None:
        """Answer beacons until the end, a long wait, or an answer that must go by the socket.

        That answer is returned. This is one loop because a process that shares its core wakes with
        cold caches, and then a call takes microseconds.
        """
        page, slot, offer_core = self._page, self.slot, os.sched_yield
        stamp, spins, stretch_end = (slot + 1) << VALUE_BITS, 0, 0
        turn: Callable[[int], Frame | None]
        while True:
            slot += 1
            stamp += ONE_SLOT
            if spins:
                offer_core()
            while (beacon := page[BEACON] - stamp) < 0:
                if spins:
                    spins -= 1
                    offer_core()
                elif not self._block(patience_s):
                    self.slot = slot - 1
                    return None
            if beacon > MAX_VALUE:  # it is END
                return None
            spins = MOST_SPINS if beacon >= SPIN else 0
            if slot >= stretch_end:
                frames = step(slot, (beacon & FEEDBACK) + MISSED)
                if stretch_after and (stretch := stretch_after(slot)):
                    stretch_end, turn = stretch
            elif frame := turn((beacon & FEEDBACK) + MISSED):
                frames = [frame]
            elif spins:
                page[ANSWER] = stamp
                continue
            else:
                frames = []
            on_page = not self.has_mail and (not frames or _write_frames(page, stamp, frames))
            page[ANSWER] = stamp + (len(frames) if on_page else BY_SOCKET)
            if not spins and not self._countdown.read(8):  # it holds one fewer than there are peers
                os.eventfd_write(self._answer_bell.fileno(), 1)
            if not on_page:
                self.slot, self.has_mail = slot, False
                return frames

    def close(self) -> None:
        self._page.release()
        self._opened.close()

    def _block(self, patience_s: float | None) -> bool:
        """Return whether the bell rang in time."""
        rang = bool(self._waiter.poll(patience_s, 1))
        if rang and self._page[BEACON] & SPREAD:
            _move_to_core(self._page[RANK])
        return rang


@contextlib.contextmanager
def _sealed_file(size: int) -> Iterator[int]:
    """Yield a file that has no name, and so goes with the last process that holds it."""
    import fcntl

    file = os.memfd_create("tsra", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
    try:
        os.fchmod(file, 0o600)
        os.ftruncate(file, size)
        # A peer that could shrink it could end the access point with SIGBUS.
        fcntl.fcntl(file, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW)
        yield file
    finally:
        os.close(file)


def _mapped(file: int) -> memoryview:
    return memoryview(mmap.mmap(file, 0)).cast("Q")


def _move_to_core(rank: int) -> None:
    """Move once, and stay free to be moved on.

    The scheduler sees only spinning processes, and is content to put two agents on one core and the
    access point on another. Then no two of them ever work at once.
    """
    cores = sorted(os.sched_getaffinity(0))
    with contextlib.suppress(OSError):
        os.sched_setaffinity(0, [cores[rank % len(cores)]])
        os.sched_setaffinity(0, cores)


def _write_frames(page: memoryview, stamp: int, frames: list[Frame]) -> bool:
    at = FRAMES
    for address, age, tag in frames:
        if tag > MAX_VALUE:
            return False
        page[at], page[at + 1], page[at + 2] = stamp + address, stamp + age, stamp + tag
        at += 3
    return True


class _NotOnPage(Exception):
    """An answer is late, has not shown whole, or is on the socket."""


def _checked_frames(peer: Peer, page: memoryview, slot: int, stamp: int, count: int) -> list[Frame]:
    if count >= BY_SOCKET or not (frames := _read_frames(page, stamp, count)):
        raise _NotOnPage
    peer.check_frames(slot, frames)
    return frames


def _read_frames(page: memoryview, stamp: int, count: int) -> list[Frame] | None:
    """Return None until every word of them shows. Raises Refusal."""
    end = FRAMES + 3 * count
    if end > len(page):
        raise Refusal("oversized", "the answer has more frames than you have devices")
    frames = []
    for at in range(FRAMES, end, 3):
        address, age, tag = page[at] ^ stamp, page[at + 1] ^ stamp, page[at + 2] ^ stamp
        if address | age | tag > MAX_VALUE:
            return None
        if age > MAX_AGE:
            raise Refusal("malformed", "a frame's age is not valid")
        frames.append((address, age, tag))
    return frames
