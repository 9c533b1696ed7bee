"""A run as NumPy arrays."""

from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_emulator.channel.trace import Chunk, join_chunks
from tsra_host.analysis.exports import DEVICE_COLUMNS, LATER_COLUMNS, flat_devices
from tsra_host.analysis.recount import Recount
from tsra_host.analysis.summary import Summary, summarise_record
from tsra_host.analysis.tally import Timeline
from tsra_host.analysis.warnings import some_of
from tsra_host.errors import BadInput
from tsra_host.records.events import History
from tsra_host.records.reader import Record
from tsra_host.scenario.model import Scenario


class NotInRun(BadInput, KeyError):
    """A device or a column that the run does not have."""

    __str__ = BadInput.__str__  # KeyError would put the message in quotes


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    summary: Summary
    timeline: Timeline | None
    trace: Chunk | None  # every slot
    history: History

    @property
    def devices(self) -> list[dict[str, Any]]:
        """A flat row for each device, as in devices.csv: `pandas.DataFrame(run.devices)`."""
        return flat_devices(self.summary)

    @property
    def entries(self) -> list[dict[str, Any]]:
        """A flat row for each [[device]] entry, as in entries.csv."""
        return [dict(entry) for entry in self.summary["entries"]]

    def per_device(self, key: str) -> NDArray[np.float64]:
        """Return one numeric column of `devices`, with NaN for what is unknown."""
        rows = self.summary["devices"] if key in (*DEVICE_COLUMNS, *LATER_COLUMNS) else self.devices
        if key not in rows[0] or isinstance(rows[0][key], str):
            keys = [name for name, value in self.devices[0].items() if not isinstance(value, str)]
            raise NotInRun(f"devices have no number called {key!r}; use {', '.join(keys)}")
        return np.array([row[key] for row in rows], np.float64)

    def learned(self, address: int | str) -> dict[str, Any]:
        """Return what the scheme of a device, given by position or name, reported; or {}."""
        event = self.history.reports.get(self._address_of(address))
        return event.report.get("learned", {}) if event else {}

    def q_table(self, address: int | str) -> NDArray[np.float64]:
        """Return a learner's final Q-values: a row for each state, with WAIT and SEND."""
        return np.array(self.learned(address).get("q_q16", ()), np.float64).reshape(-1, 2) / 65536

    def _address_of(self, device: int | str) -> int:
        devices = self.scenario.devices
        if not isinstance(device, str) and device in range(len(devices)):
            return int(device)
        names = [each.name for each in devices]
        if device in names:
            return names.index(str(device))
        raise NotInRun(
            f"this run has no device {device!r}; give a position from 0 to {len(names) - 1:,},"
            f" or a name: {some_of(names)}"
        )


def load_run(
    path: str | Path, trace: bool = True, window: int | None = None, recount: bool = True
) -> Run:
    """Load a record. With `trace=False`, memory does not depend on the run's length.

    `window` replaces the scenario's. Counts that the record lacks are worked out by running its
    built-in schemes again, unless `recount` is false.
    """
    if window is not None and not (isinstance(window, Integral) and window >= 1):
        raise BadInput(f"window: {window!r} is not usable; give a whole number of slots, from 1")
    record = Record(path)
    summary, timeline = summarise_record(
        record, window and int(window), Recount() if recount else None
    )
    slots = join_chunks(record.chunks()).between(0, summary["slots"]) if trace else None
    return Run(record.scenario, summary, timeline, slots, record.history())
