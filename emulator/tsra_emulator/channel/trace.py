"""What happened on the channel, slot by slot, in columns."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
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
}


def no_rows() -> NDArray[np.int64]:
    return np.zeros((0, 3), np.int64)


def no_calls() -> NDArray[np.int32]:
    return np.zeros(0, np.int32)


@dataclass(frozen=True)
class Chunk:
    """A stretch of consecutive slots."""

    first_slot: int
    outcomes: NDArray[np.uint8]  # one for each slot; see `tsra_emulator.channel.rules`
    counts: NDArray[np.uint16]  # how many devices sent in each slot
    senders: NDArray[np.uint16]  # their addresses, slot after slot, rising within a slot
    winners: NDArray[np.uint16]  # one address for each timely delivery
    delays: NDArray[np.uint16]  # and its delay; 1 means that it went in the slot of its arrival
    lapses: NDArray[np.int64] = field(default_factory=no_rows)  # may name earlier slots
    timing: NDArray[np.int64] = field(default_factory=no_rows)
    calls: NDArray[np.int32] = field(default_factory=no_calls)  # one for each slot, if any are made

    @property
    def end_slot(self) -> int:
        return self.first_slot + len(self.outcomes)

    def between(self, first_slot: int, end_slot: int) -> "Chunk":
        """Return the part in a range of slots, with the lapses that name that range."""
        start = min(max(first_slot - self.first_slot, 0), len(self.outcomes))
        stop = max(end_slot - self.first_slot, start)
        sent = int(self.counts[:start].sum()), int(self.counts[:stop].sum())
        won = [np.count_nonzero(self.outcomes[:edge] == DELIVERY) for edge in (start, stop)]
        lapse_slots = self.lapses[:, 0]
        return Chunk(
            self.first_slot + start,
            self.outcomes[start:stop],
            self.counts[start:stop],
            self.senders[sent[0] : sent[1]],
            self.winners[won[0] : won[1]],
            self.delays[won[0] : won[1]],
            self.lapses[(first_slot <= lapse_slots) & (lapse_slots < end_slot)],
            self.timing[start:stop],
            self.calls[start:stop],
        )

    def sender_slots(self) -> NDArray[np.int64]:
        """Return the slot of each entry in `senders`."""
        return np.repeat(np.arange(self.first_slot, self.end_slot), self.counts)

    def delivery_slots(self) -> NDArray[np.int64]:
        """Return the slot of each entry in `winners` and `delays`."""
        return np.flatnonzero(self.outcomes == DELIVERY) + self.first_slot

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
    parts = list(chunks) or [chunk_of(0)]
    columns = {name: np.concatenate([getattr(c, name) for c in parts]) for name in COLUMN_TYPES}
    return chunk_of(parts[0].first_slot, **columns)


class Digest:
    """A hash of who transmitted and the outcome, slot by slot, however the slots are chunked."""

    def __init__(self) -> None:
        self._hashes = {name: hashlib.sha256() for name in ("outcomes", "counts", "senders")}

    def add(self, chunk: Chunk) -> None:
        for name, running in self._hashes.items():
            running.update(np.ascontiguousarray(getattr(chunk, name), COLUMN_TYPES[name]).data)

    def hexdigest(self) -> str:
        return hashlib.sha256(b"".join(h.digest() for h in self._hashes.values())).hexdigest()


class Sink(Protocol):
    """Where a run goes as it happens. docs/records.md lists the events."""

    def write_chunk(self, chunk: Chunk) -> None: ...

    def write_event(self, event: dict[str, Any]) -> None: ...
