"""The time of each row of a log, from the columns that may say it."""

import re
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_host.scenario.csv_files.dates import SECONDS_A_DAY, US, dates_in
from tsra_host.scenario.csv_files.numbers import is_number, numbers_in, wholes_in
from tsra_host.scenario.csv_files.sheet import Column
from tsra_host.scenario.measured.log_layouts import UNITS_US
from tsra_host.scenario.model import MAX_SLOTS

DAY_US = SECONDS_A_DAY * US
YEAR_US = 365 * DAY_US
UNIX_TIMES = (10**8, 10**10)  # seconds, from 1973; a log that counts from its own start is lower
LIKELY_YEARS = (30, 80)  # since 1970
SPREADSHEET_DAYS = (40_179, 51_136)  # 2010 to 2040, as a spreadsheet counts them
COUNTER_WRAP = 1 << 32  # of a LoRa gateway's count of microseconds
LEEWAY_US = 2 * US  # between two clocks that stamp one packet
UNITS_BY_NAME = {
    "seconds": "s",
    "millis": "ms",
    "milliseconds": "ms",
    "micros": "us",
    "μs": "us",
    "relative": "s",
}
PREFERRED = ("time", "time_s", "seconds", "timestamp", "datetime")

_ELAPSED = re.compile(
    r"(?:(\d{1,5}) days?,? )?(?:(\d{1,6}):)?(\d{1,6}):([0-5]\d)(?:[.,](\d+))?", re.ASCII
)

Clock = Literal["slots", "seconds", "local dates", "dates with a zone"]


class Times(NamedTuple):
    column: Column
    values: NDArray[np.int64]  # slots, or microseconds
    clock: Clock
    unit: str = ""  # of a column of numbers

    @property
    def is_dated(self) -> bool:
        return self.clock not in ("slots", "seconds")

    @property
    def step_us(self) -> int:
        """Return the coarsest unit to which the times may have been rounded."""
        return next(step for step in (DAY_US, 60 * US, US, 1) if not (self.values % step).any())


class Disagreement(Exception):
    """Its arguments are the names of two columns."""


def times_of(columns: list[Column], unit: str | None) -> Times:
    """Several columns must tell one story. The finest of them is then used."""
    columns = _with_days_joined([c for c in columns if any(c.cells)] or columns[:1])
    written = [_times_in(c, unit) for c in columns if not _holds_numbers(c)]
    numbers = [c for c in columns if _holds_numbers(c) and not any(_counts(c, t) for t in written)]
    best, *others = sorted([*written, *(_times_in(c, unit) for c in numbers)], key=_rank)
    for other in others:
        if not _agree(best, other):
            raise Disagreement(best.column.name, other.column.name)
    return best


def _rank(times: Times) -> tuple[bool, int, int]:
    name = times.column.name
    return times.clock != "slots", times.step_us, (*PREFERRED, name).index(name)


def _agree(best: Times, other: Times) -> bool:
    ours, theirs = best.values - best.values.min(), other.values - other.values.min()
    leeway = other.step_us + LEEWAY_US
    if best.clock == "slots":
        slot_us = theirs.max() / max(1, ours.max())
        is_in_step = np.ptp(theirs - ours * slot_us) <= (
            2 * slot_us + leeway if ours.any() else leeway
        )
        is_ordered = (np.diff(ours[np.lexsort((ours, theirs))]) >= 0).all()
        return other.column.name != "time" and bool(is_in_step and is_ordered)
    if other.step_us == DAY_US and theirs.any() and best.values.max() < DAY_US:
        return False  # these may be seconds of each day
    return bool(np.ptp(ours - theirs) <= leeway)


def _counts(column: Column, times: Times) -> bool:
    """Return whether a column is a gateway's wrapping count of those times' microseconds."""
    if not all(cell.isascii() and cell.isdigit() and len(cell) <= 10 for cell in column.cells):
        return False
    drift = np.array(column.cells, np.int64) - times.values
    drift = (drift - drift[0] + COUNTER_WRAP // 2) % COUNTER_WRAP
    is_telling = times.step_us < DAY_US and np.ptp(times.values) > 2 * (times.step_us + LEEWAY_US)
    return column.name != "slot" and bool(is_telling and np.ptp(drift) <= times.step_us + LEEWAY_US)


def _with_days_joined(columns: list[Column]) -> list[Column]:
    clocks = [c for c in columns if c.cells[0].find(":") in (1, 2)]
    days = [
        c for c in columns if c not in clocks and ":" not in c.cells[0] and not _holds_numbers(c)
    ]
    if not clocks or not days:
        return columns
    pairs = zip(days[0].cells, clocks[0].cells, strict=True)
    joined = clocks[0]._replace(cells=[f"{day} {time}" if time else "" for day, time in pairs])
    return [joined, *(c for c in columns if c is not clocks[0] and c is not days[0])]


def _holds_numbers(column: Column) -> bool:
    sample = column.cells[:9]  # not only the first, which may be the one that is wrong
    return 2 * sum(is_number(cell.strip("@s")) for cell in sample) >= len(sample)


def _times_in(column: Column, unit: str | None) -> Times:
    if column.name == "slot" and not unit:
        return Times(column, wholes_in(column, MAX_SLOTS), "slots")
    if column.cells[0].startswith("@"):  # rtl_433's seconds into a recording
        return _counted(column._replace(cells=[cell.strip("@s") for cell in column.cells]), "s")
    if _holds_numbers(column):
        ending = column.name.rpartition("_")[2]
        return _counted(
            column, unit or (ending if ending in UNITS_US else UNITS_BY_NAME.get(ending))
        )
    if _ELAPSED.fullmatch(column.cells[0]):
        return Times(column, _elapsed(column), "seconds")
    moments = dates_in(column)
    return Times(column, moments.us, "dates with a zone" if moments.has_zone else "local dates")


def _counted(column: Column, stated_unit: str | None) -> Times:
    """Unix times in two units are a thousandfold apart, so their size tells which it is."""
    numbers = numbers_in(column, 0, 10**19)
    middle = np.sort(numbers)[len(numbers) // 2]
    unit = stated_unit or next(
        (u for u, us in UNITS_US.items() if middle * us < UNIX_TIMES[1] * US), "ns"
    )
    us = np.rint(numbers * UNITS_US[unit])
    if unit == "ns" and all(cell.isascii() and cell.isdigit() for cell in column.cells):
        us = np.array([int(cell) // 1000 for cell in column.cells])  # too long for a float
    earliest, latest = column.cells[us.argmin()], column.cells[us.argmax()]
    if us.max() > UNIX_TIMES[1] * US:
        column.refuse(latest, f"is centuries away in {unit}; correct it, or give unit in columns")
    is_unix = us.max() >= UNIX_TIMES[0] * US
    if is_unix and us.min() < UNIX_TIMES[0] * US:
        column.refuse(earliest, f"is years before {latest}; correct one of them")
    if not stated_unit:
        _check_unit(column, us, is_unix)
    elif unit == "us" and us.max() < COUNTER_WRAP:
        for row in np.flatnonzero(np.diff(us) < -0.8 * COUNTER_WRAP)[:1]:
            column.refuse(
                column.cells[row + 1], "follows a wrap of a 32-bit counter; use a column of dates"
            )
    return Times(column, us.astype(np.int64), "dates with a zone" if is_unix else "seconds", unit)


def _check_unit(column: Column, us: NDArray[np.float64], is_unix: bool) -> None:
    if SPREADSHEET_DAYS[0] * US <= us.min() and us.max() < SPREADSHEET_DAYS[1] * US:
        column.refuse(
            column.cells[0],
            "could be seconds or a spreadsheet's count of days; name the column time_s for"
            " seconds, or format it as a date",
        )
    first, last = us.min() / YEAR_US, us.max() / YEAR_US
    if is_unix and (first < LIKELY_YEARS[0] or last > min(LIKELY_YEARS[1], first + 10)):
        column.refuse(
            column.cells[us.argmin()],
            f"as Unix time would start a log from {1970 + first:.0f} to {1970 + last:.0f}; correct"
            ' the row, or if these are a counter, give its unit: columns = { unit = "us" }',
        )


def _elapsed(column: Column) -> NDArray[np.int64]:
    values = []
    for cell in column.cells:
        found = _ELAPSED.fullmatch(cell) or column.refuse(cell, "is not a time like 1:02:03.5")
        days, hours, minutes, seconds, fraction = found.groups("")
        if not hours and not fraction:
            column.refuse(cell, "could end in minutes or in seconds; write hours:minutes:seconds")
        whole = ((int(days or 0) * 24 + int(hours or 0)) * 60 + int(minutes)) * 60 + int(seconds)
        values.append(whole * US + int(fraction[:6].ljust(6, "0")))
    steps = np.diff(values)
    if max(values) < DAY_US:
        for row in np.flatnonzero(abs(steps) > 0.75 * DAY_US)[:1]:
            column.refuse(column.cells[row + 1], "may be past midnight; add a column named date")
    return np.array(values, np.int64)
