"""Running totals over a trace, in memory that does not grow with it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_emulator import trace
from tsra_emulator.channel import DELIVERY, OUTCOMES
from tsra_emulator.trace import Chunk


class Tally:
    """Counts by address, over the chunks added."""

    def __init__(self, devices: int) -> None:
        self.slots = 0
        self.outcomes = np.zeros(OUTCOMES, np.int64)
        self.transmissions = np.zeros(devices, np.int64)  # late ones too
        self.delivered = np.zeros(devices, np.int64)
        self.delay_sum = np.zeros(devices, np.float64)
        self.late = np.zeros(devices, np.int64)
        self.missed = np.zeros(devices, np.int64)
        self.late_in_overruns = 0
        self.overruns = 0
        self.worst_beacon_us = 0

    def add(self, chunk: Chunk) -> None:
        self.slots += len(chunk.outcomes)
        self.outcomes += np.bincount(chunk.outcomes, minlength=OUTCOMES)
        self.transmissions += self._by_address(chunk.senders)
        self.delivered += self._by_address(chunk.winners)
        self.delay_sum += self._by_address(chunk.winners, chunk.delays)
        if len(chunk.lapses):
            _, addresses, kinds = chunk.lapses.T
            self.transmissions += self._by_address(chunk.late_sends()[:, 1])
            self.late += self._by_address(addresses[kinds == trace.LATE_SEND])
            self.missed += self._by_address(addresses[kinds == trace.UNANSWERED])
            self.late_in_overruns += int((kinds == trace.LATE_SEND | trace.EXCUSED).sum())
        if len(chunk.timing):
            self.overruns += int(np.count_nonzero(chunk.timing[:, trace.OVERRAN]))
            worst_us = int(chunk.timing[:, trace.BEACON_US].max())
            self.worst_beacon_us = max(self.worst_beacon_us, worst_us)

    def _by_address(self, addresses: NDArray[Any], weights: Any = None) -> NDArray[Any]:
        return np.bincount(addresses, weights, len(self.delivered))


class RunTally:
    """All that a summary needs from a trace: the whole, its last window, and its digest."""

    def __init__(self, devices: int, window_start: int) -> None:
        self.window_start = window_start
        self.whole = Tally(devices)
        self.window = Tally(devices) if window_start else self.whole
        self.digest = trace.Digest()

    def add(self, chunk: Chunk) -> None:
        self.whole.add(chunk)
        self.digest.add(chunk)
        if self.window_start and chunk.end_slot > self.window_start:
            self.window.add(chunk.between(self.window_start, chunk.end_slot))


class Timeline:
    """Outcomes and transmissions in at most `bins` equal stretches of a run."""

    def __init__(self, slots: int, bins: int = 1000) -> None:
        self.bin_slots = max(1, -(-slots // bins))
        self.first_slots = np.arange(0, slots, self.bin_slots)
        self.outcomes = np.zeros((len(self.first_slots), OUTCOMES), np.int64)
        self.transmissions = np.zeros(len(self.first_slots), np.int64)
        self.late = np.zeros(len(self.first_slots), np.int64)
        self._slots = slots

    def add(self, chunk: Chunk) -> None:
        start, end = chunk.first_slot, min(chunk.end_slot, self._slots)
        while start < end:
            row = start // self.bin_slots
            stop = min((row + 1) * self.bin_slots, end)
            part = slice(start - chunk.first_slot, stop - chunk.first_slot)
            self.outcomes[row] += np.bincount(chunk.outcomes[part], minlength=OUTCOMES)
            self.transmissions[row] += int(chunk.counts[part].sum())
            start = stop
        late_slots = chunk.late_sends()[:, 0]
        late_rows = late_slots[late_slots < self._slots] // self.bin_slots
        np.add.at(self.late, late_rows, 1)
        np.add.at(self.transmissions, late_rows, 1)

    @property
    def slots(self) -> NDArray[np.int64]:
        slots: NDArray[np.int64] = self.outcomes.sum(axis=1)
        return slots

    @property
    def throughput(self) -> NDArray[np.float64]:
        return self.outcomes[:, DELIVERY] / np.maximum(self.slots, 1)

    @property
    def power(self) -> NDArray[np.float64]:
        return self.transmissions / np.maximum(self.slots, 1)
