"""A peer's page, which only it and the access point hold.

Every 64-bit word on it carries its slot's stamp above its value, so a reader can tell an old word
from a new one in whatever order the processor shows them. No fence is needed, and the bells only
save spinning.
"""

import contextlib
import mmap
import os
from collections.abc import Iterator
from typing import Any

from tsra_agent.calls import NO_HINT
from tsra_agent.feedback import MISSED
from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.network.protocol import MAX_AGE, MAX_HINT, Refusal

VALUE_BITS = 24  # the 40 above them number any run's slots
ONE_SLOT = 1 << VALUE_BITS
MAX_VALUE = ONE_SLOT - 1

# The page's words. What each side writes has its own cache line.
BEACON = 0  # the feedback, less MISSED, and perhaps SPIN and SPREAD
RANK = 1  # the peer's place among those seated; this and TAKEN have no stamp
CALL = 2  # in two words, the low one first
TAKEN = 16  # not 0 once the peer has the page
ANSWER = 17  # how many frames follow, or BY_SOCKET
FRAMES = 18  # an address, an age and a tag for each, and from a guided peer a hint in two words

SPIN = 1 << (VALUE_BITS - 1)  # nobody counts down in this slot, and the next is worth spinning for
SPREAD = SPIN >> 1  # there are too few cores, so a peer that has blocked goes back to its own
FEEDBACK = SPREAD - 1
BY_SOCKET = MAX_VALUE
END = (1 << 64) - 1  # in place of a beacon: `end` is on the socket

MOST_SPINS = 200  # times that a process offers its core to others before it blocks


@contextlib.contextmanager
def sealed_file(size: int) -> Iterator[int]:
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


def mapped(file: int) -> memoryview:
    return memoryview(mmap.mmap(file, 0)).cast("Q")


def frame_words(guided: bool) -> int:
    return 5 if guided else 3


def write_beacon(seats: list[tuple[Any, memoryview]], beacon: Beacon, flags: int) -> int:
    """Put a beacon on each seat's page, and return its slot's stamp."""
    stamp = (beacon.slot + 1) << VALUE_BITS
    if beacon.call:
        for _, page in seats:
            _write_wide(page, CALL, stamp, beacon.call)
    word = stamp + flags + beacon.feedback - MISSED
    for _, page in seats:
        page[BEACON] = word
    return stamp


def write_frames(page: memoryview, stamp: int, frames: list[Frame], guided: bool) -> bool:
    at = FRAMES
    for address, age, tag, hint in frames:
        if tag > MAX_VALUE:
            return False
        page[at], page[at + 1], page[at + 2] = stamp + address, stamp + age, stamp + tag
        if guided:
            _write_wide(page, at + 3, stamp, hint)
        at += frame_words(guided)
    return True


def read_frames(page: memoryview, stamp: int, count: int, guided: bool) -> list[Frame] | None:
    """Return None until every word of them shows. Raises Refusal."""
    words = frame_words(guided)
    if FRAMES + words * count > len(page):
        raise Refusal("oversized", "the answer has more frames than you have devices")
    frames = []
    for at in range(FRAMES, FRAMES + words * count, words):
        address, age, tag = page[at] ^ stamp, page[at + 1] ^ stamp, page[at + 2] ^ stamp
        hint = read_wide(page, at + 3, stamp) if guided else NO_HINT
        if address | age | tag > MAX_VALUE or hint is None:
            return None
        if age > MAX_AGE or hint > MAX_HINT:
            field = "age" if age > MAX_AGE else "hint"
            raise Refusal("malformed", f"a frame's {field} is not valid")
        frames.append(Frame(address, age, tag, hint))
    return frames


def read_wide(page: memoryview, at: int, stamp: int) -> int | None:
    """Return None until both words show."""
    low, high = page[at] ^ stamp, page[at + 1] ^ stamp
    return high << VALUE_BITS | low if low | high <= MAX_VALUE else None


def _write_wide(page: memoryview, at: int, stamp: int, value: int) -> None:
    page[at], page[at + 1] = stamp + (value & MAX_VALUE), stamp + (value >> VALUE_BITS)
