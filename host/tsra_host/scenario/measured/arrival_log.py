"""Reads an arrival log: which device had a packet, and when."""

from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_host.scenario.csv_files.dates import US, dates_in
from tsra_host.scenario.csv_files.numbers import is_number, numbers_in, wholes_in
from tsra_host.scenario.csv_files.sheet import Column, Sheet
from tsra_host.scenario.csv_files.source import Source, source_at
from tsra_host.scenario.model import MAX_SLOTS

SECONDS_NAMES = ("time_s", "seconds")
TIME_NAMES = ("time", *SECONDS_NAMES, "timestamp", "datetime", "date")
UNIX_TIMES = (10**8, 10**10)  # from 1973; a log that counts from its own start is lower
SPREADSHEET_DAYS = (40_179, 51_136)  # 2010 to 2040, as a spreadsheet counts them

Clock = Literal["slots", "seconds", "local dates", "dates with a zone"]


class ArrivalLog(NamedTuple):
    names: Column  # each spelling of a device's name once, with its first line
    name_indexes: NDArray[np.int64]  # one for each row
    times: NDArray[np.int64]  # slots, or microseconds
    clock: Clock


def read_log(path: Path) -> ArrivalLog:
    return _read(source_at(path))


@lru_cache(maxsize=4)  # a sweep resolves its scenario for every run
def _read(source: Source) -> ArrivalLog:
    sheet = Sheet(source, ["device"])
    devices, when, *day = sheet.columns(["device", *_time_names(sheet)])
    if not devices.cells:
        sheet.refuse_header("there is no row below this header; add one for each packet")
    if day and when.cells[0].find(":") in (1, 2):
        pairs = zip(day[0].cells, when.cells, strict=True)
        when = when._replace(cells=[f"{date} {time}" if time else "" for date, time in pairs])
    index_of = {name: index for index, name in enumerate(dict.fromkeys(devices.cells))}
    indexes = np.array([index_of[name] for name in devices.cells])
    first_rows = np.unique(indexes, return_index=True)[1]
    names = devices._replace(cells=list(index_of), lines=[devices.lines[r] for r in first_rows])
    return ArrivalLog(names, indexes, *_times(when))


def _time_names(sheet: Sheet) -> list[str]:
    """Return the column that says when, and then one that may hold its day."""
    name = next((name for name in TIME_NAMES if name in sheet.names), None)
    if "slot" in sheet.names:
        if name == "time":
            sheet.refuse_header("slot and time both say when; rename the one that is not to count")
        return ["slot"]
    if name is None:
        sheet.refuse_header("no column says when; name one slot, or time for seconds or dates")
    return [name, "date"] if name == "time" and "date" in sheet.names else [name]


def _times(column: Column) -> tuple[NDArray[np.int64], Clock]:
    if column.name == "slot":
        return wholes_in(column, MAX_SLOTS), "slots"
    sample = column.cells[:9]  # not only the first, which may be the one that is wrong
    if 2 * sum(map(is_number, sample)) < len(sample):
        moments = dates_in(column)
        return moments.us, "dates with a zone" if moments.has_zone else "local dates"
    seconds = numbers_in(column, 0, UNIX_TIMES[1], "seconds")
    earliest, latest = seconds.min(), seconds.max()
    if earliest < UNIX_TIMES[0] <= latest:
        column.refuse(
            column.cells[seconds.argmin()], f"is years before {latest:.0f}; correct one of them"
        )
    may_be_days = SPREADSHEET_DAYS[0] <= earliest and latest < SPREADSHEET_DAYS[1]
    if may_be_days and column.name not in SECONDS_NAMES:
        column.refuse(
            column.cells[0],
            "could be seconds or a spreadsheet's count of days; name the column time_s for"
            " seconds, or format it as a date",
        )
    us = np.rint(seconds * US).astype(np.int64)
    return us, "dates with a zone" if earliest >= UNIX_TIMES[0] else "seconds"
