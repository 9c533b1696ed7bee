"""The device that the board plays: its arrays, and its life from one beacon to the next.

The bridge builds the arrays with the agent's own `create` functions and writes them here when it
joins, so no set-up code takes room on the board. It also plays the timetable, since a log may be
far larger than the heap.
"""

from array import array
from time import ticks_diff, ticks_us

from tsra_agent.deadline_queue import age_of, head_packets
from tsra_agent.feedback import MISSED
from tsra_agent.slot import begin_slot, end_slot, skip_slot
from tsra_agent.traffic import OFFERED, arrivals
from tsra_agent.words import Words, count_up
from tsra_firmware.wire import (
    ADDRESS,
    HALF_BITS,
    HALF_MASK,
    LONGEST_US,
    OFFERED_SHIFT,
    SKIPPED_MASK,
    SLOT_OPEN,
    STATUS_WORDS,
    TOTAL_US,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # noqa: F401


def allocate(length: int) -> Words:
    # A range has a length, so the array is made in one piece: a small heap has no room to grow it.
    words = array("i", range(length))
    for index in range(length):
        words[index] = 0
    return words


status = allocate(STATUS_WORDS)
arrays = [status]  # then the queue, the traffic and the scheme's memory
scheme = []  # type: list[Any]  # a scheme's file adds its `decide` and `observe`


def catch_up(beacon: int) -> None:
    """End the open slot with the beacon's feedback, and live through the slots that were missed."""
    _, queue, traffic, memory = arrays
    if status[SLOT_OPEN]:
        status[SLOT_OPEN] = 0
        end_slot(scheme[1], memory, queue, status[ADDRESS], (beacon & HALF_MASK) + MISSED)
    for _missed in range(beacon >> HALF_BITS & SKIPPED_MASK):
        skip_slot(scheme[1], memory, queue, arrivals(traffic))
    traffic[OFFERED] += beacon >> OFFERED_SHIFT


def open_slot() -> int:
    """Take the arrivals, learn and decide. Return the packet to send, or 0."""
    _, queue, traffic, memory = arrays
    status[SLOT_OPEN] = 1
    started = ticks_us()
    packet = begin_slot(scheme[0], memory, queue, arrivals(traffic))
    note_duration(ticks_diff(ticks_us(), started))
    if packet:
        packet = age_of(queue) << HALF_BITS | head_packets(queue)
    return packet


def note_duration(duration_us: int) -> None:
    count_up(status, TOTAL_US, duration_us)
    status[LONGEST_US] = max(status[LONGEST_US], duration_us)
