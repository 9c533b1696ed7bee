"""Reads the lines that a gateway prints. `tsra_firmware.radio.frames` has their format."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tsra_agent.words import LOW_28_BITS
from tsra_firmware.radio import frames

GATEWAY_HELLO = re.compile(
    rb"tsra gateway (?P<format>\d+) (?P<slot_us>\d+) (?P<channel>\d+) (?P<network>\d+)"
    rb" (?P<free>\d+)\r"
)
SLOT_LINE = re.compile(rb"@((?: \d{1,9})+)\r$")
RIVAL = b"rival @"
LONGEST_LINE_BYTES = 200


class SlotLine(NamedTuple):
    slot: int
    outcome: int
    ignored: int  # so far, modulo 2**16
    frame: tuple[int, ...]  # empty unless one was decoded
    has_rival: bool = False  # another gateway with this network's id


def parse_line(line: bytes) -> SlotLine | None:
    """Return None for anything but an intact line about a slot."""
    found = SLOT_LINE.search(line)
    numbers = [int(word) for word in found[1].split()] if found else []
    if len(numbers) < 4 or sum(numbers[:-1]) % frames.LINE_MODULUS != numbers[-1]:
        return None
    slot, outcome, ignored, *words, _ = numbers
    if slot > LOW_28_BITS or max([ignored, *words]) >> frames.WORD_BITS:
        return None
    if outcome in (frames.QUIET, frames.SPOILED) and not words:
        return SlotLine(slot, outcome, ignored, (), line.startswith(RIVAL))
    if outcome in (frames.NEW_PACKET, frames.REPEATED) and len(words) == frames.FRAME_WORDS - 1:
        return SlotLine(slot, outcome, ignored, (0, *words))  # the network's id is not printed
    return None


class LineReader:
    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> Iterator[SlotLine]:
        *lines, rest = (self._unfinished + data).split(b"\n")
        self._unfinished = rest[-LONGEST_LINE_BYTES:]
        return filter(None, map(parse_line, lines))
