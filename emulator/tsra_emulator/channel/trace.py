"""What happened on the channel, slot by slot, in columns."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tsra_emulator.channel.rules import DELIVERY

# A lapse is a row of (slot, address, kind). Only real time has them.
UNANSWERED = 0  # no answer by the cut-off
LATE_WAIT = 1  # the answer came after all, and was WAIT
LATE_SEND = 2  # the answer came after all, and was a transmission
EXCUSED = 4  # added to the kind when the access point overran that slot

# Real time keeps a row of these for each slot.
BEACON_US = 0  # from the slot's scheduled start until the last beacon was out
ANSWER_US = 1  # from the scheduled start until the last answer, or the cut-off if one was missing
OVERRAN = 2

COLUMN_TYPES = {
    "outcomes": "<u1",
    "counts": "<u2",
    "senders": "<u2",
    "winners": "<u2",
    "delays": "<u2",
    "lapses": "<i8",
    "timing": "<i8",
    "calls": "<i4",
    "spans": "<i4",
}
MOST_PACKED_SLOTS = 1 << 22  # so that any chunk can be unpacked in memory


def no_rows() -> NDArray[np.int64]:
    return np.zeros((0, 3), np.int64)


def no_words() -> NDArray[np.int32]:
    return np.zeros(0, np.int32)


@dataclass(frozen=True)
class Chunk:
    """A stretch of consecutive slots, with a row for each.

    In a packed chunk, an idle row stands for as many slots as `spans` says.
    """

    first_slot: int
    outcomes: NDArray[np.uint8]  # one for each slot; see `tsra_emulator.channel.rules`
    counts: NDArray[np.uint16]  # how many devices sent in each slot
    senders: NDArray[np.uint16]  # their addresses, slot after slot, rising within a slot
    winners: NDArray[np.uint16]  # one address for each timely delivery
    delays: NDArray[np.uint16]  # and its delay; 1 means that it went in the slot of its arrival
    lapses: NDArray[np.int64] = field(default_factory=no_rows)  # may name earlier slots
    timing: NDArray[np.int64] = field(default_factory=no_rows)
    calls: NDArray[np.int32] = field(default_factory=no_words)  # one for each slot, if any are made
    spans: NDArray[np.int32] = field(default_factory=no_words)

    @cached_property
    def slots(self) -> int:
        return int(self.spans.sum()) if len(self.spans) else len(self.outcomes)

    @property
    def end_slot(self) -> int:
        return self.first_slot + self.slots

    def row_slots(self) -> NDArray[np.int64]:
        """Return the first slot of each row."""
        if not len(self.spans):
            return np.arange(self.first_slot, self.end_slot)
        ends: NDArray[np.int64] = self.first_slot + self.spans.cumsum(dtype=np.int64)
        return ends - self.spans

    def unpacked(self) -> "Chunk":
        if not len(self.spans):
            return self
        calls = self.calls.repeat(self.spans) if len(self.calls) else self.calls
        outcomes, counts = self.by_slot(self.outcomes), self.by_slot(self.counts)
        return replace(self, outcomes=outcomes, counts=counts, calls=calls, spans=no_words())

    def by_slot(self, column: NDArray[Any]) -> NDArray[Any]:
        """Unpack a column that is 0 in idle slots."""
        if not len(self.spans):
            return column
        values = np.zeros(self.slots, column.dtype)
        values[self.row_slots() - self.first_slot] = column
        return values

    def between(self, first_slot: int, end_slot: int) -> "Chunk":
        """Return the part in a range of slots, with the lapses that name that range."""
        first = min(max(first_slot, self.first_slot), self.end_slot)
        end = min(max(end_slot, first), self.end_slot)
        start, stop, spans = first - self.first_slot, end - self.first_slot, self.spans
        if len(spans):
            edges = np.append(self.row_slots(), self.end_slot).clip(first, end)
            start = int(edges[1:].searchsorted(first, "right"))
            stop = max(start, int(edges.searchsorted(end)))
            spans = np.diff(edges)[start:stop].astype(np.int32)
        sent = int(self.counts[:start].sum()), int(self.counts[:stop].sum())
        won = [np.count_nonzero(self.outcomes[:edge] == DELIVERY) for edge in (start, stop)]
        lapse_slots = self.lapses[:, 0]
        return Chunk(
            first,
            self.outcomes[start:stop],
            self.counts[start:stop],
            self.senders[sent[0] : sent[1]],
            self.winners[won[0] : won[1]],
            self.delays[won[0] : won[1]],
            self.lapses[(first_slot <= lapse_slots) & (lapse_slots < end_slot)],
            self.timing[start:stop],
            self.calls[start:stop],
            spans,
        )

    def sender_slots(self) -> NDArray[np.int64]:
        """Return the slot of each entry in `senders`."""
        return np.repeat(self.row_slots(), self.counts)

    def delivery_slots(self) -> NDArray[np.int64]:
        """Return the slot of each entry in `winners` and `delays`."""
        return self.row_slots()[np.flatnonzero(self.outcomes == DELIVERY)]

    def late_sends(self) -> NDArray[np.int64]:
        """Return the lapses that were transmissions, and so cost power."""
        rows: NDArray[np.int64] = self.lapses[self.lapses[:, 2] & ~EXCUSED == LATE_SEND]
        return rows


def chunk_of(first_slot: int, **columns: Any) -> Chunk:
    """Build a chunk from sequences; a column that is left out is empty."""
    arrays: dict[str, Any] = {
        name: np.asarray(columns.get(name, ()), dtype) for name, dtype in COLUMN_TYPES.items()
    }
    for name in ("lapses", "timing"):
        arrays[name] = arrays[name].reshape(-1, 3)
    return Chunk(first_slot, **arrays)


def join_chunks(chunks: Iterable[Chunk]) -> Chunk:
    """The result is unpacked."""
    parts = [chunk.unpacked() for chunk in chunks] or [chunk_of(0)]
    columns = {name: np.concatenate([getattr(c, name) for c in parts]) for name in COLUMN_TYPES}
    return chunk_of(parts[0].first_slot, **columns)


class Digest:
    """A hash of who transmitted and the outcome, slot by slot, however the slots are chunked."""

    def __init__(self) -> None:
        self._hashes = {name: hashlib.sha256() for name in ("outcomes", "counts", "senders")}

    def add(self, chunk: Chunk) -> None:
        columns = chunk.by_slot(chunk.outcomes), chunk.by_slot(chunk.counts), chunk.senders
        for (name, running), column in zip(self._hashes.items(), columns, strict=True):
            running.update(np.ascontiguousarray(column, COLUMN_TYPES[name]).data)

    def hexdigest(self) -> str:
        return hashlib.sha256(b"".join(h.digest() for h in self._hashes.values())).hexdigest()


class Sink(Protocol):
    """Where a run goes as it happens. docs/internals/record-format.md lists the events."""

    def write_chunk(self, chunk: Chunk) -> None: ...

    def write_event(self, event: dict[str, Any]) -> None: ...
