"""Runs a device's periodic, burst and logged traffic against the run's slot numbers."""

import heapq
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from tsra_agent import timetable
from tsra_agent.timetable import burst, log, periodic
from tsra_emulator.plan import NEVER

KINDS: dict[str, ModuleType] = {"periodic": periodic, "burst": burst, "log": log}


class Timetable:
    """It holds only plain data, so that it can be copied and pickled in mid-run."""

    def __init__(self, sources: Sequence[dict[str, Any]]) -> None:
        self._sources = [(s["kind"], KINDS[s["kind"]].create(s)) for s in sources]
        # A heap of slot, source and packets. Each source begins with none, at its start.
        self._events = sorted([(NEVER, 0, 0), *((s["start"], n, 0) for n, s in enumerate(sources))])
        self.next_slot: int = self._events[0][0]

    def take(self, slot: int) -> int:
        """Return a slot's packets. Earlier ones are dropped: the device was not there for them."""
        total = 0
        while self.next_slot <= slot:
            due, number, packets = self._events[0]
            total += packets if due == slot else 0
            kind, source = self._sources[number]
            gap = KINDS[kind].next_gap(source)
            due = NEVER if gap == timetable.NEVER else due + gap
            heapq.heapreplace(self._events, (due, number, source[timetable.PACKETS]))
            self.next_slot = self._events[0][0]
        return total
