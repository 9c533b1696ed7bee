"""Packets at the slots that a log lists."""

from tsra_agent.timetable import NEVER, PACKETS
from tsra_agent.words import ONE_Q28, Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CURSOR = PACKETS + 1
EVENTS = CURSOR + 1  # pairs of a gap and its packets, then NEVER


def create(settings: "dict[str, Any]") -> Words:
    """`slots` rise, with one for each packet."""
    source = zeros(EVENTS)
    source[CURSOR] = EVENTS
    last = settings["start"]
    for slot in settings["slots"]:
        while slot - last > ONE_Q28:  # empty events keep each gap a small int
            source.append(ONE_Q28)
            source.append(0)
            last += ONE_Q28
        if slot > last or len(source) == EVENTS:
            source.append(slot - last)
            source.append(0)
            last = slot
        source[-1] += 1
    source.append(NEVER)
    return source


def next_gap(source: Words) -> int:
    cursor = source[CURSOR]
    if source[cursor] != NEVER:
        source[PACKETS] = source[cursor + 1]
        source[CURSOR] = cursor + 2
    return source[cursor]
