"""A peer's side of shared memory."""

import contextlib
import os
import select
from collections.abc import Callable
from io import FileIO

from tsra_agent.calls import NO_CALL
from tsra_agent.feedback import MISSED
from tsra_emulator.channel.messages import Beacon, Frame, beacon_of
from tsra_emulator.network.shared_memory.page import (
    ANSWER,
    BEACON,
    BY_SOCKET,
    CALL,
    END,
    FEEDBACK,
    MAX_VALUE,
    MOST_SPINS,
    ONE_SLOT,
    RANK,
    SPIN,
    SPREAD,
    TAKEN,
    VALUE_BITS,
    mapped,
    read_wide,
    write_frames,
)

Step = Callable[[Beacon], list[Frame]]


class Seat:
    def __init__(self, descriptors: list[int], guided: bool = False) -> None:
        """Take what was handed over. Raises OSError or ValueError, with it all closed."""
        with contextlib.ExitStack() as opened:
            files = [opened.enter_context(FileIO(descriptor, "r+")) for descriptor in descriptors]
            page, beacon_bell, self._countdown, self._answer_bell = files
            self._page = mapped(page.fileno())
            # Nobody reads the bell, so each ring is an edge for every peer.
            self._waiter = opened.enter_context(select.epoll())
            self._waiter.register(beacon_bell, select.EPOLLIN | select.EPOLLET)
            self._opened = opened.pop_all()
        self._page[TAKEN] = 1
        self._guided = guided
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
        page, slot, offer_core = self._page, self.slot, os.sched_yield
        stamp, spins = (slot + 1) << VALUE_BITS, 0
        guided, call = self._guided, None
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
            while guided and (call := read_wide(page, CALL, stamp)) is None:
                if self.ended:
                    return None
            frames = step(beacon_of((slot, (beacon & FEEDBACK) + MISSED, call or NO_CALL)))
            on_page = not self.has_mail and (
                not frames or write_frames(page, stamp, frames, guided)
            )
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


def _move_to_core(rank: int) -> None:
    """Move once, and stay free to be moved on.

    The scheduler sees only spinning processes, and is content to put two agents on one core and the
    access point on another. Then no two of them ever work at once.
    """
    cores = sorted(os.sched_getaffinity(0))
    with contextlib.suppress(OSError):
        os.sched_setaffinity(0, [cores[rank % len(cores)]])
        os.sched_setaffinity(0, cores)
