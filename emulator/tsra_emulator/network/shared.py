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
from tsra_emulator.plan import Frame

VALUE_BITS = 24  # the 40 above them number any run's slots
MAX_VALUE = (1 << VALUE_BITS) - 1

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

SPINS = range(200)  # times that a process offers its core to others before it blocks
SURELY_SPINNING_S = 0.0001  # after a longer slot, a peer may have blocked
NAP_MS = 1  # between looks for an answer that no bell will announce


Step = Callable[[int, int], list[Frame]]  # a slot's frames, from its number and the feedback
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
        self._stamp = 0
        self._sent_at = 0.0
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
        now = time.perf_counter()
        spins = alone and self._pacer.should_spin(now)
        stamp = self._stamp = (slot + 1) << VALUE_BITS
        beacon = stamp + feedback - MISSED
        if spins:
            beacon += SPIN if len(self.seated) < self._cores else SPIN + SPREAD
        else:
            os.eventfd_write(self._countdown, len(self.seated) - 1)
        for _, page in self.seated:
            page[BEACON] = beacon
        if not (spins and self._spins and now - self._sent_at < SURELY_SPINNING_S):
            os.eventfd_write(self._beacon_bell, 1)
        self.awaited, self._sent_at = self.seated, now
        self._spins = self._still_spinning = spins

    def collect(self, accept: Accept, refuse: Refuse) -> bool:
        """Pass on the answers that are there, but for empty ones. Return whether all were there."""
        stamp, missing = self._stamp, []
        for peer, page in self.awaited:
            answer = page[ANSWER]
            if answer < stamp and self._still_spinning:
                answer = self._spin_for(page)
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

    def _spin_for(self, page: memoryview) -> int:
        stamp = self._stamp
        for _ in SPINS:
            os.sched_yield()
            if (answer := page[ANSWER]) >= stamp:
                return answer
        self._still_spinning = False
        os.eventfd_write(self._beacon_bell, 1)  # it may have blocked after all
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

    def serve(self, step: Step, patience_s: float | None) -> list[Frame] | None:
        """Answer beacons until the end, a long wait, or an answer that must go by the socket.

        That answer is returned. This is one loop because a process that shares its core wakes with
        cold caches, and then a call takes microseconds.
        """
        page, slot, beacon, offer_core = self._page, self.slot, 0, os.sched_yield
        while True:
            slot += 1
            stamp = (slot + 1) << VALUE_BITS
            if beacon & SPIN:
                for _ in SPINS:
                    offer_core()
                    if page[BEACON] >= stamp:
                        break
            while (beacon := page[BEACON]) < stamp:
                if not self._waiter.poll(patience_s, 1):
                    self.slot = slot - 1
                    return None
                if page[BEACON] & SPREAD:
                    _move_to_core(page[RANK])
            if beacon == END:
                return None
            frames = step(slot, (beacon & FEEDBACK) + MISSED)
            on_page = not self.has_mail and (not frames or _write_frames(page, stamp, frames))
            page[ANSWER] = stamp + (len(frames) if on_page else BY_SOCKET)
            if not beacon & SPIN and not self._countdown.read(8):  # it holds one fewer than peers
                os.eventfd_write(self._answer_bell.fileno(), 1)
            if not on_page:
                self.slot, self.has_mail = slot, False
                return frames

    def close(self) -> None:
        self._page.release()
        self._opened.close()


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
