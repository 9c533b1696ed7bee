"""Boils one run down to what the page draws, within a size that does not depend on the run."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_agent.calls import OPEN
from tsra_emulator.channel import trace
from tsra_emulator.channel.trace import Chunk
from tsra_emulator.network.protocol import CUT_OFF
from tsra_host.analysis.radio import HeardTimeline
from tsra_host.analysis.summary import Summary
from tsra_host.analysis.tally import Timeline
from tsra_host.bounds import bound_of
from tsra_host.records.events import History
from tsra_host.records.reader import Record
from tsra_host.reports.html.figures import worded_figures
from tsra_host.reports.html.senders import Overview, SlotDetail
from tsra_host.scenario import Scenario

CURVE_POINTS = 200
LEAST_SLOTS_A_POINT = 50
MOST_DEADLINES = 5
DEVICE_COLUMNS = ("name", "scheme", "transmissions", "delivered", "expired")

# For the whole page; each run gets its share.
MOST_DEVICES = 10_000
MOST_Q_VALUES = 60_000


def run_data(
    record: Record, summary: Summary, share: float, detail_from: int | None
) -> dict[str, Any]:
    scenario, slots = record.scenario, summary["slots"]
    points = max(1, min(CURVE_POINTS, slots // LEAST_SLOTS_A_POINT))
    curves = (HeardTimeline if record.is_radio else Timeline)(slots, points)
    delays, timing = Delays(scenario), SlotTiming(curves)
    named = NamedSlots(curves)
    overview = Overview(slots, len(scenario.devices), share)
    detail = SlotDetail(scenario, share, detail_from)
    for chunk in record.chunks():
        part = chunk if chunk.end_slot <= slots else chunk.between(0, slots)
        for collector in (curves, named, delays, timing, overview, detail):
            collector.add(part)
    shown = _busiest(summary["devices"], int(MOST_DEVICES * share))
    bound = (
        None if record.manifest.mode == "radio" else bound_of(scenario)
    )  # real links are unknown
    return {
        "mode": record.manifest.mode,
        "started": record.manifest.started,
        "seed": str(scenario.seed),  # JavaScript's numbers would round it
        "fleet": Counter(device.scheme for device in scenario.devices),
        "summary": {
            key: summary[key] for key in ("slots", "window", "power", "timing", "warnings")
        },
        "radio": summary.get("radio"),
        "bound": bound,
        **worded_figures(summary, bound, share),
        "curves": {
            "slot": (curves.first_slots + curves.slots // 2).tolist(),
            "throughput": curves.throughput.round(4).tolist(),
            "power": None if record.is_radio else curves.power.round(4).tolist(),
            "named": named.shares() if "calls" in summary else None,
        },
        "deviceCount": len(scenario.devices),
        "devices": {
            "address": shown,
            **{key: [summary["devices"][at][key] for at in shown] for key in DEVICE_COLUMNS},
        },
        "delays": delays.data(),
        "overview": overview.data(),
        "detail": detail.data(),
        "learners": _learners(record.history(), shown, int(MOST_Q_VALUES * share)),
        "timing": timing.data(scenario.slot_ms) if summary["timing"] else None,
    }


def _busiest(devices: list[dict[str, Any]], most: int) -> list[int]:
    ranked = sorted(
        range(len(devices)), key=lambda address: -(devices[address]["transmissions"] or 0)
    )
    return sorted(ranked[:most])


def _learners(history: History, addresses: list[int], q_values: int) -> list[dict[str, Any]]:
    """A report may come from anyone's device, so take only what has the expected shape."""
    learners = []
    for address in addresses:
        event = history.reports.get(address)
        learned = event.report.get("learned", {}) if event else {}
        table = learned.get("q_q16", [])
        if not _is_q_table(table) or 2 * len(table) > q_values:
            table = []
        q_values -= 2 * len(table)
        numbers = {key[:40]: value for key, value in learned.items() if type(value) is int}
        if table or numbers:
            facts = dict(list(numbers.items())[:8])
            learners.append({"address": address, "q": table, "facts": facts})
    return learners


def _is_q_table(table: Any) -> bool:
    return type(table) is list and all(
        type(row) is list and [type(value) for value in row] == [int, int] for row in table
    )


class Delays:
    """A histogram of delay for each of the commonest deadlines."""

    def __init__(self, scenario: Scenario) -> None:
        self._deadlines = np.array([device.deadline for device in scenario.devices])
        common = Counter(self._deadlines.tolist()).most_common(MOST_DEADLINES)
        self._counts = {deadline: np.zeros(deadline + 1, np.int64) for deadline, _ in common}

    def add(self, chunk: Chunk) -> None:
        deadlines = self._deadlines[chunk.winners]
        for deadline, counts in self._counts.items():
            delays = chunk.delays[deadlines == deadline]
            counts += np.bincount(delays, minlength=deadline + 1)[: deadline + 1]

    def data(self) -> list[dict[str, Any]]:
        return [{"deadline": d, "counts": c[1:].tolist()} for d, c in sorted(self._counts.items())]


class NamedSlots:
    """The share of each stretch's slots whose call named a device."""

    def __init__(self, curves: Timeline) -> None:
        self._curves = curves
        self._counts = np.zeros(len(curves.first_slots), np.int64)

    def add(self, chunk: Chunk) -> None:
        slots = chunk.first_slot + np.flatnonzero(chunk.calls & OPEN == 0)
        np.add.at(self._counts, self._curves.rows_of(slots), 1)

    def shares(self) -> Any:
        return (self._counts / self._curves.slots.clip(1)).round(4).tolist()


class SlotTiming:
    """The worst and the mean times in each stretch of a real-time run."""

    def __init__(self, curves: Timeline) -> None:
        self._curves = curves
        self._worst = np.zeros((len(curves.first_slots), 3))
        self._total = np.zeros((len(curves.first_slots), 3))

    def add(self, chunk: Chunk) -> None:
        rows = self._curves.rows_of(chunk.first_slot + np.arange(len(chunk.timing)))
        np.maximum.at(self._worst, rows, chunk.timing)
        np.add.at(self._total, rows, chunk.timing)

    def data(self, slot_ms: float | None) -> dict[str, Any]:
        def in_ms(microseconds: NDArray[np.float64]) -> Any:
            return (microseconds / 1000).round(3).tolist()

        return {
            "cutOff": CUT_OFF * (slot_ms or 0),
            "worstBeacon": in_ms(self._worst[:, trace.BEACON_US]),
            "worstAnswer": in_ms(self._worst[:, trace.ANSWER_US]),
            "meanAnswer": in_ms(self._total[:, trace.ANSWER_US] / self._curves.slots.clip(1)),
        }
