"""Runs a device's periodic, burst and logged traffic against the run's slot numbers."""

import heapq
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import Any

from tsra_agent import timetable
from tsra_agent.timetable import burst, log, periodic
from tsra_emulator.plan import NEVER

KINDS: dict[str, ModuleType] = {"periodic": periodic, "burst": burst, "log": log}


def events_of(settings: dict[str, Any]) -> Iterator[tuple[int, int]]:
    """Yield the slot and the number of packets of each event of one source."""
    kind = KINDS[settings["kind"]]
    source, slot = kind.create(settings), settings["start"]
    while (gap := kind.next_gap(source)) != timetable.NEVER:
        slot += gap
        yield slot, source[timetable.PACKETS]


class Timetable:
    def __init__(self, sources: Sequence[dict[str, Any]]) -> None:
        self._events = heapq.merge(*map(events_of, sources))
        self.next_slot, self._packets = next(self._events, (NEVER, 0))

    def take(self, slot: int) -> int:
        """Return a slot's packets. Earlier ones are dropped: the device was not there for them."""
        packets = 0
        while self.next_slot <= slot:
            if self.next_slot == slot:
                packets += self._packets
            self.next_slot, self._packets = next(self._events, (NEVER, 0))
        return packets
