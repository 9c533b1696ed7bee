"""Compiled timetables: a heap of their next events, which wakes dormant sleepers."""

from functools import cache
from types import ModuleType
from typing import Any

from tsra_agent.deadline_queue import SLOT
from tsra_agent.sleep import sleep_through
from tsra_agent.timetable import NEVER, PACKETS
from tsra_agent.traffic import OFFERED
from tsra_agent.words import LOW_28_BITS
from tsra_emulator.engine import layout
from tsra_emulator.engine.jit import compiled
from tsra_emulator.engine.pointers import call_1, longs_at, words_at


@cache
def compiled_next_gap(kind: ModuleType) -> Any:
    next_gap = kind.next_gap

    def next_gap_at(source: int) -> Any:
        return next_gap(words_at(source))

    return compiled(next_gap_at)


def hand_out_packets(fleet: Any, slot: int, queue_slot: int) -> None:
    """Offer a slot's packets. A device that they wake finds itself in `queue_slot`."""
    agenda = longs_at(fleet[layout.AGENDA_AT])
    while agenda[0] >> layout.SOURCE_BITS <= slot:
        due, number = agenda[0] >> layout.SOURCE_BITS, agenda[0] & ((1 << layout.SOURCE_BITS) - 1)
        source = longs_at(fleet[layout.SOURCES_AT] + 8 * layout.SOURCE_WORDS * number)
        packets = words_at(source[layout.WORDS_AT])[PACKETS]
        if packets and due == slot and is_present(fleet, source[layout.OWNER], slot):
            offer(fleet, source[layout.OWNER], packets, queue_slot)
        gap = call_1(source[layout.NEXT_GAP_AT], source[layout.WORDS_AT])
        due = layout.LAST_SLOT if gap == NEVER else due + gap
        replace_first(agenda, fleet[layout.SOURCES], due << layout.SOURCE_BITS | number)


def next_event(fleet: Any) -> Any:
    return longs_at(fleet[layout.AGENDA_AT])[0] >> layout.SOURCE_BITS


def is_present(fleet: Any, index: int, slot: int) -> Any:
    lives = longs_at(fleet[layout.LIVES_AT])
    return lives[2 * index] <= slot < lives[2 * index + 1]


def offer(fleet: Any, index: int, packets: int, queue_slot: int) -> None:
    at = fleet[layout.ROWS_AT] + index * layout.ROW_BYTES
    row = words_at(at)
    words_at(at + row[layout.TRAFFIC])[OFFERED] += packets
    if row[layout.STATE] == layout.DORMANT:
        row[layout.STATE] = layout.STEPPED
        queue = words_at(at + row[layout.QUEUE])
        sleep_through(queue, (queue_slot - queue[SLOT]) & LOW_28_BITS)
        risen, place = words_at(fleet[layout.RISEN_AT]), fleet[layout.RISEN]
        while place and risen[place - 1] > index:
            risen[place] = risen[place - 1]
            place -= 1
        risen[place] = index
        fleet[layout.RISEN] += 1


def replace_first(heap: Any, size: int, key: int) -> None:
    """`heapq.heapreplace`, for a pointer."""
    place, child = 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] > key:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = key
