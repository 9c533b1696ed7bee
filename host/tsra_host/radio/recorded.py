"""Gathers the slots that a gateway tells of into a record's chunks and events."""

from collections import Counter, defaultdict
from typing import Any

from tsra_emulator.channel import rules
from tsra_emulator.channel.trace import Sink, chunk_of
from tsra_host.scenario import Scenario

CHUNK_MS = 250
TELL_EVERY_MS = 2000


class RecordedSlots:
    def __init__(self, scenario: Scenario, sink: Sink) -> None:
        self.slot = 0
        self._scenario, self._sink = scenario, sink
        self._first_slot = 0
        self._columns: dict[str, list[int]] = defaultdict(list)
        self._untold: dict[int, dict[str, int]] = {}  # by address, the fields of a `told` event
        self._refused: Counter[str] = Counter()
        self._refused_told = 0

    @property
    def is_complete(self) -> bool:
        return self.slot >= self._scenario.slots

    def finish(self) -> None:
        self._write_chunk()
        for address, fields in self._untold.items():
            self._event("told", address=address, **fields)
        self._untold.clear()
        if self._refused.total() > self._refused_told:
            self._refused_told = self._refused.total()
            self._event("refused", self.slot, counts=dict(+self._refused))

    def _note_frame(self, address: int, delay: int, is_repeat: bool) -> int:
        """Return the slot's outcome."""
        self._columns["senders"].append(address)
        if is_repeat:
            return rules.REPEAT
        if delay > self._scenario.devices[address].deadline:
            return rules.OVERDUE
        self._columns["winners"].append(address)
        self._columns["delays"].append(delay)
        return rules.DELIVERY

    def _close_slot(self, outcome: int, senders: int = 0) -> None:
        self._columns["outcomes"].append(outcome)
        self._columns["counts"].append(senders)
        self.slot += 1
        if self._is_due(CHUNK_MS):
            self._write_chunk()
        if self._is_due(TELL_EVERY_MS) or self.slot == self._scenario.slots - self._scenario.window:
            self.finish()

    def _is_due(self, every_ms: int) -> bool:
        return self.slot % max(1, int(every_ms / (self._scenario.slot_ms or 1))) == 0

    def _write_chunk(self) -> None:
        if self.slot > self._first_slot:
            chunk = chunk_of(self._first_slot, **self._columns)
            self._first_slot = self.slot
            self._columns.clear()
            self._sink.write_chunk(chunk)

    def _event(self, kind: str, slot: int, **fields: Any) -> None:
        self._sink.write_event({"event": kind, "slot": slot, **fields})
