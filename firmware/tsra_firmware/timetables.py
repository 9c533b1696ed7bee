"""Plays a board's timetables. Each is its `next_gap`, its array, and the slots of its cycle."""

from tsra_agent.timetable import NEVER, PACKETS
from tsra_agent.words import ONE_Q28, Words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Timetables = tuple[tuple[Callable[[Words], int], Words, int], ...]

WAIT = -1  # a word after a timetable's own: the slots from the last one passed to its next event


def timed_packets(timetables: "Timetables", passed: int) -> int:
    """Go on by some slots, and return the last one's packets. Those of the others are dropped."""
    packets = 0
    for next_gap, source, cycle in timetables:
        wait = source[WAIT] - passed
        if wait < 0:
            wait = -(-wait % cycle)  # drawing every past event could take minutes
        while wait <= 0:
            if not wait:
                packets += source[PACKETS]
            gap = next_gap(source)
            if gap == NEVER:
                source[PACKETS] = 0
                gap = ONE_Q28
            wait += gap
        source[WAIT] = wait
    return packets
