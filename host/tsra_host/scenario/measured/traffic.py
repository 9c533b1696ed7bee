"""Shares the rows of a scenario's arrival logs out among its devices, as slots."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_host.errors import BadInput, is_harmless
from tsra_host.scenario.measured.arrival_log import ArrivalLog, read_log
from tsra_host.scenario.measured.clock import moment_us, slots_at
from tsra_host.scenario.measured.log_layouts import Given, given_in
from tsra_host.scenario.measured.names import NameFinder, folded, in_natural_order
from tsra_host.scenario.model import MAX_NAME_LENGTH
from tsra_host.scenario.planning import MAX_ARRIVALS_IN_A_SLOT
from tsra_host.scenario.sections.table import Table, listed, shown, suggestion
from tsra_host.scenario.text.encoding import UNDECODED

TOTALS = ("total", "totals", "grand total", "sum")


class LogReader(NamedTuple):
    """An entry with logged traffic."""

    entry: Table
    log: ArrivalLog
    names: Sequence[str]
    slot_ms: float | None  # None for a log of slots


class Logs:
    """Reads each file once, however many entries name it."""

    def __init__(self) -> None:
        self._by_path: dict[tuple[Path, Given], ArrivalLog] = {}

    def named_by(self, entry: Table) -> ArrivalLog:
        path = Path(entry.text("log", entry.required("log", '"arrivals.csv"')))
        key = Path(os.path.realpath(path)), given_in(entry)
        if key not in self._by_path:
            try:
                self._by_path[key] = read_log(path, key[1])
            except BadInput as error:
                entry.refuse("log", str(error))
        return self._by_path[key]


def names_in(log: ArrivalLog) -> list[str]:
    """Return a name for each device of the log, in an order that the rows' does not change."""
    spellings: dict[str, str] = {}
    for name in in_natural_order(log.names.cells):
        if UNDECODED.search(name):
            log.names.refuse(name, "is not UTF-8; save the file as UTF-8")
        if not 0 < len(name) <= MAX_NAME_LENGTH or not all(map(is_harmless, name)):
            log.names.refuse(name, f"is not a name; use up to {MAX_NAME_LENGTH} visible characters")
        if folded(name) in TOTALS:
            log.names.refuse(name, "looks like a row of totals; remove the row")
        spellings.setdefault(folded(name), name)
    return [spellings[name] for name in in_natural_order(spellings)]


def logged_slots(top: Table, readers: list[LogReader]) -> dict[str, NDArray[np.int64]]:
    """Return the slots of each device's packets, rising, by its name."""
    start_us = _start_us(top, [reader.log for reader in readers])
    sharing: dict[int, list[LogReader]] = defaultdict(list)
    for reader in readers:
        sharing[id(reader.log)].append(reader)
    slots = {}
    for group in sharing.values():
        log = group[0].log
        times = _times_by_name(log, [name for reader in group for name in reader.names])
        for reader in group:
            for name in reader.names:
                own = times[name]
                if reader.slot_ms:
                    own = slots_at(
                        own - (0 if log.clock == "seconds" else start_us), reader.slot_ms
                    )
                slots[name] = own[own >= 0]
                _check_crowding(reader.entry, name, slots[name])
    return slots


def _start_us(top: Table, logs: list[ArrivalLog]) -> int:
    """All dated logs share one start, so that they keep in step with each other."""
    dated = [log for log in logs if log.clock not in ("slots", "seconds")]
    paths = {log.clock: log.names.path for log in dated}
    if len(paths) > 1:
        kinds = " and ".join(f"{path} has {clock}" for clock, path in paths.items())
        top.refuse("log", f"{kinds}; give all a time zone, or none")
    if "log_start" not in top.values:
        for stray in filter(None, (log.stray for log in dated)):
            stray.refuse(
                stray.cells[0],
                "is far from the other rows, as from an unset clock; remove the row, or say when"
                " the run starts with log_start",
            )
        return min((int(log.times.min()) for log in dated), default=0)
    if not dated:
        top.refuse("log_start", "is for logs with dates, and there is none; remove it")
    return moment_us(top, "log_start", "dates with a zone" in paths)


def _times_by_name(log: ArrivalLog, names: list[str]) -> dict[str, NDArray[np.int64]]:
    if not log.has_names:
        if len(names) > 1:
            raise BadInput(
                f"{log.names.path}: the log names no device, so only one can read it, not"
                f" {listed(names)}; remove count"
            )
        return {names[0]: np.sort(log.times)}
    finder = NameFinder(names)
    index_of = {name: index for index, name in enumerate(names)}
    indexes = [index_of[_device_for(log, cell, finder, names)] for cell in log.names.cells]
    owners = np.array(indexes)[log.name_indexes]
    order = np.lexsort((log.times, owners))
    ends = np.cumsum(np.bincount(owners, minlength=len(names)))
    return dict(zip(names, np.split(log.times[order], ends[:-1]), strict=True))


def _device_for(log: ArrivalLog, cell: str, finder: NameFinder, names: list[str]) -> str:
    matches = sorted(finder.matches(cell))
    if len(matches) > 1:
        log.names.refuse(cell, f"could be any of {listed(matches)}; write it as the scenario does")
    if not matches:
        if UNDECODED.search(cell):
            log.names.refuse(cell, "is not UTF-8; save the file as UTF-8")
        log.names.refuse(
            cell,
            f"is not a device that reads this log; {suggestion(cell, names)}"
            ' (count = "log" makes a device of each name)',
        )
    return matches[0]


def _check_crowding(entry: Table, name: str, slots: NDArray[np.int64]) -> None:
    most = MAX_ARRIVALS_IN_A_SLOT
    for slot in slots[most:][slots[most:] == slots[:-most]][:1]:
        entry.refuse(
            "log", f"{shown(name)} has over {most} packets in slot {slot:,}; give finer times"
        )
