"""Who sent when: coarsely for the whole run, and slot by slot for as much of it as fits."""

import base64
import zlib
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_emulator.channel.trace import Chunk, join_chunks
from tsra_host.analysis.frame_outcomes import FrameOutcomes
from tsra_host.scenario import Scenario

MOST_ROWS = 250
MOST_COLUMNS = 400

# For the whole page; each run gets its share.
OVERVIEW_CELLS = 100_000
DETAIL_BYTES = 1_800_000
SLOT_BYTES = 2
SENDER_BYTES = 3


def packed(values: NDArray[Any]) -> str:
    return base64.b64encode(zlib.compress(values.tobytes())).decode()


class Overview:
    """Transmissions per slot, on a grid of devices against time."""

    def __init__(self, slots: int, devices: int, share: float) -> None:
        self._row_devices = -(-devices // MOST_ROWS)
        rows = -(-devices // self._row_devices)
        columns = max(1, min(MOST_COLUMNS, int(OVERVIEW_CELLS * share) // rows))
        self._column_slots = max(1, -(-slots // columns))
        self._widths = np.diff([*range(0, slots, self._column_slots), slots])
        self._cells = np.zeros((rows, len(self._widths)), np.int64)

    def add(self, chunk: Chunk) -> None:
        rows = chunk.senders.astype(np.int64) // self._row_devices
        cells = rows * self._cells.shape[1] + chunk.sender_slots() // self._column_slots
        self._cells += np.bincount(cells, minlength=self._cells.size).reshape(self._cells.shape)

    def data(self) -> dict[str, Any]:
        return {
            "rowDevices": self._row_devices,
            "columnSlots": self._column_slots,
            "rates": (self._cells / np.maximum(self._widths, 1)).round(3).tolist(),
        }


class SlotDetail:
    """Keeps the slots from `first_slot` on, or with None the last ones, until its share is full."""

    def __init__(self, scenario: Scenario, share: float, first_slot: int | None) -> None:
        self._outcomes_of = FrameOutcomes(scenario).of
        self._budget = int(DETAIL_BYTES * share)
        self._first_slot = first_slot
        self._chunks: deque[Chunk] = deque()
        self._outcomes: deque[NDArray[np.uint8]] = deque()  # for each of the chunks
        self._bytes = 0

    def add(self, chunk: Chunk) -> None:
        if self._first_slot is not None and self._bytes > self._budget:
            return
        outcomes = self._outcomes_of(chunk)
        if self._first_slot is not None:
            if chunk.end_slot <= self._first_slot:
                return
            chunk = chunk.between(self._first_slot, chunk.end_slot)
        self._chunks.append(chunk)
        self._outcomes.append(outcomes[len(outcomes) - len(chunk.senders) :])
        self._bytes += _size(chunk)
        while self._first_slot is None and self._bytes - _size(self._chunks[0]) > self._budget:
            self._bytes -= _size(self._chunks.popleft())
            self._outcomes.popleft()

    def data(self) -> dict[str, Any]:
        kept = join_chunks(self._chunks)
        outcomes = np.concatenate([np.zeros(0, np.uint8), *self._outcomes])
        sizes = SLOT_BYTES + SENDER_BYTES * kept.counts.astype(np.int64)
        if self._first_slot is None:
            slots = int(np.searchsorted(sizes[::-1].cumsum(), self._budget))
            kept = kept.between(kept.end_slot - slots, kept.end_slot)
            outcomes = outcomes[len(outcomes) - len(kept.senders) :]
        else:
            slots = int(np.searchsorted(sizes.cumsum(), self._budget))
            kept = kept.between(kept.first_slot, kept.first_slot + slots)
        return {
            "firstSlot": kept.first_slot,
            "outcomes": packed(outcomes[: len(kept.senders)]),
            "counts": packed(kept.counts),
            "senders": packed(kept.senders),
            "late": kept.late_sends()[: self._budget // 100, :2].tolist(),
        }


def _size(chunk: Chunk) -> int:
    return SLOT_BYTES * len(chunk.outcomes) + SENDER_BYTES * len(chunk.senders)
