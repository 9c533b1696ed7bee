"""Running totals over a trace, in memory that does not grow with it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_agent.calls import OPEN
from tsra_agent.deadline_queue import MAX_DEADLINE
from tsra_emulator.channel import trace
from tsra_emulator.channel.rules import CHANNEL_ERROR, COLLISION, DELIVERY, IDLE, OUTCOMES
from tsra_emulator.channel.trace import Chunk
from tsra_host.records import layout
from tsra_host.records.entries import Entry, entries_of
from tsra_host.scenario.model import Scenario


class Tally:
    """Counts by address, over the chunks added."""

    def __init__(self, devices: int) -> None:
        self.slots = 0
        self.outcomes = np.zeros(layout.OUTCOMES, np.int64)
        self.transmissions = np.zeros(devices, np.int64)  # late ones too
        self.delivered = np.zeros(devices, np.int64)
        self.delay_sum = np.zeros(devices, np.float64)
        self.late = np.zeros(devices, np.int64)
        self.missed = np.zeros(devices, np.int64)
        self.calls = np.zeros((2, 2), np.int64)  # named and open slots, without and with a delivery
        self.late_in_overruns = 0
        self.overruns = 0
        self.worst_beacon_us = 0

    def add(self, chunk: Chunk) -> None:
        passed_over = chunk.slots - len(chunk.outcomes)  # idle slots, whose calls were open
        self.slots += chunk.slots
        self.outcomes[IDLE] += passed_over
        self.outcomes += np.bincount(chunk.outcomes, minlength=layout.OUTCOMES)
        self.transmissions += self._by_address(chunk.senders)
        self.delivered += self._by_address(chunk.winners)
        self.delay_sum += self._by_address(chunk.winners, chunk.delays)
        if len(chunk.calls):
            pairs = 2 * (chunk.calls & OPEN) + (chunk.outcomes == DELIVERY)
            self.calls += np.bincount(pairs, minlength=4).reshape(2, 2)
            self.calls[OPEN, 0] += passed_over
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


class DelayCounts:
    """How many packets each entry delivered with each delay."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.counts = np.zeros((len(entries), MAX_DEADLINE + 1), np.int64)
        sizes = [len(entry.addresses) for entry in entries]
        self._row_starts = np.repeat(np.arange(len(entries)) * (MAX_DEADLINE + 1), sizes)

    def add(self, chunk: Chunk) -> None:
        np.add.at(self.counts.reshape(-1), self._row_starts.take(chunk.winners) + chunk.delays, 1)


def delay_percentiles(counts: NDArray[np.int64]) -> dict[str, int | None]:
    """Return the least delays that half of the deliveries, and 99% of them, did not exceed."""
    running = counts.cumsum()
    total = int(running[-1])
    ranks = {"delay_p50": -(-total // 2), "delay_p99": -(-total * 99 // 100)}
    return {key: int(running.searchsorted(rank)) if total else None for key, rank in ranks.items()}


class RunTally:
    """All that a summary needs from a trace: the whole, its last window, and its digest."""

    def __init__(self, devices: int, window_start: int, entries: Sequence[Entry] = ()) -> None:
        """Without `entries`, the delays of all devices are counted together."""
        self.window_start = window_start
        self.whole = Tally(devices)
        self.window = Tally(devices) if window_start else self.whole
        self.delays = DelayCounts(entries or [Entry("", range(devices))])  # in the window
        self.digest: trace.Digest | None = trace.Digest()

    @classmethod
    def of(cls, scenario: Scenario, window_start: int | None = None) -> "RunTally":
        if window_start is None:
            window_start = scenario.slots - scenario.window
        return cls(len(scenario.devices), window_start, entries_of(scenario))

    def add(self, chunk: Chunk) -> None:
        self.whole.add(chunk)
        if self.digest:
            self.digest.add(chunk)
        if not self.window_start:
            self.delays.add(chunk)
        elif chunk.end_slot > self.window_start:
            part = chunk.between(self.window_start, chunk.end_slot)
            self.window.add(part)
            self.delays.add(part)


class Timeline:
    """Outcomes and transmissions in `bins` stretches, whose lengths differ by a slot at most.

    A run of fewer slots has a stretch for each. Iterating gives a dict for each stretch.
    """

    KINDS = OUTCOMES

    def __init__(self, slots: int, bins: int = 1000) -> None:
        bins = min(bins, slots)
        self.bin_slots = -(-slots // bins) if bins else 1  # the longest
        self.first_slots = np.array([row * slots // bins for row in range(bins)], np.int64)
        self.outcomes = np.zeros((bins, self.KINDS), np.int64)
        self.transmissions = np.zeros(bins, np.int64)
        self.late = np.zeros(bins, np.int64)
        self._ends = [*self.first_slots[1:].tolist(), slots]

    def rows_of(self, slots: Any) -> Any:
        """Return the stretch that holds a slot, or each of an array of slots."""
        return self.first_slots.searchsorted(slots, "right") - 1

    def add(self, chunk: Chunk) -> None:
        start, end = chunk.first_slot, min(chunk.end_slot, self._ends[-1])
        row = int(self.rows_of(start))
        row_slots = chunk.row_slots()
        while start < end:
            stop = min(self._ends[row], end)
            part = slice(*row_slots.searchsorted((start, stop)).tolist())
            self.outcomes[row, IDLE] += stop - start - (part.stop - part.start)
            self.outcomes[row] += np.bincount(chunk.outcomes[part], minlength=self.KINDS)
            self.transmissions[row] += int(chunk.counts[part].sum())
            start, row = stop, row + 1
        late_slots = chunk.late_sends()[:, 0]
        late_rows = self.rows_of(late_slots[late_slots < self._ends[-1]])
        np.add.at(self.late, late_rows, 1)
        np.add.at(self.transmissions, late_rows, 1)

    def columns(self) -> dict[str, NDArray[Any]]:
        return {
            "first_slot": self.first_slots,
            "slots": self.slots,
            "timely_throughput": self.throughput,
            "power": self.power,
            "transmissions": self.transmissions,
            "delivered": self.outcomes[:, DELIVERY],
            "idle": self.outcomes[:, IDLE],
            "collision": self.outcomes[:, COLLISION],
            "channel_error": self.outcomes[:, CHANNEL_ERROR],
            "late": self.late,
        }

    def __iter__(self) -> Iterator[dict[str, Any]]:
        columns = self.columns()
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            yield dict(zip(columns, values, strict=True))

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
