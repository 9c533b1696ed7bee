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

from tsra_agent.feedback import MISSED
from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.network.protocol import MAX_AGE, Refusal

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


def page_bytes(devices: int) -> int:
    return 8 * (FRAMES + 3 * devices)


def write_beacon(seats: list[tuple[Any, memoryview]], beacon: Beacon, flags: int) -> int:
    """Put a beacon on each seat's page, and return its slot's stamp."""
    stamp = (beacon.slot + 1) << VALUE_BITS
    word = stamp + flags + beacon.feedback - MISSED
    for _, page in seats:
        page[BEACON] = word
    return stamp


def write_frames(page: memoryview, stamp: int, frames: list[Frame]) -> bool:
    at = FRAMES
    for address, age, tag in frames:
        if tag > MAX_VALUE:
            return False
        page[at], page[at + 1], page[at + 2] = stamp + address, stamp + age, stamp + tag
        at += 3
    return True


def read_frames(page: memoryview, stamp: int, count: int) -> list[Frame] | None:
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
        frames.append(Frame(address, age, tag))
    return frames
