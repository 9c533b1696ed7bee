"""A run as NumPy arrays."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_emulator.trace import Chunk, join_chunks
from tsra_host.records.events import History
from tsra_host.records.reader import Record
from tsra_host.records.summary import Summary, summarise_record
from tsra_host.records.tally import Timeline
from tsra_host.scenario.model import Scenario


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    summary: Summary
    timeline: Timeline | None
    trace: Chunk | None  # every slot
    history: History

    def per_device(self, key: str) -> NDArray[np.float64]:
        """Return one column of the summary's devices, with NaN for what is unknown."""
        return np.array([device[key] for device in self.summary["devices"]], np.float64)

    def learned(self, address: int) -> dict[str, Any]:
        """Return what a device's scheme reported at the end, or {}."""
        event = self.history.reports.get(address)
        return event.report.get("learned", {}) if event else {}

    def q_table(self, address: int) -> NDArray[np.float64]:
        """Return a learner's final Q-values: a row for each state, with WAIT and SEND."""
        return np.array(self.learned(address).get("q_q16", ()), np.float64).reshape(-1, 2) / 65536


def load_run(path: str | Path, trace: bool = True) -> Run:
    """Load a record. Without `trace`, memory does not depend on the run's length."""
    record = Record(path)
    summary, timeline = summarise_record(record)
    slots = join_chunks(record.chunks()).between(0, summary["slots"]) if trace else None
    return Run(record.scenario, summary, timeline, slots, record.history())
