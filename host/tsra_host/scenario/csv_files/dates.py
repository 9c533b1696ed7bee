"""A column of dates with times of day."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_host.scenario.csv_files.sheet import Column
from tsra_host.scenario.csv_files.zones import with_offsets

US = 1_000_000
SECONDS_A_DAY = 86_400
MICROSECOND = timedelta(microseconds=1)
EPOCHS = {False: datetime(1970, 1, 1), True: datetime(1970, 1, 1, tzinfo=UTC)}
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
ORDERS = ("dmy", "mdy", "ymd")
NOT_A_DATE = "is not a date that tsra reads; write it like 2025-03-31 14:05:09.25"

_TIME = re.compile(
    r"[T ,_](\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?\s*+(?:([AP])\.?M\.?)?"
    r"\s*+((?:Z|UTC|GMT)?(?:([-+])(\d\d?):?([0-5]\d)?)?)",
    re.IGNORECASE | re.ASCII,
)
_DAY = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+)?(\w+)([-/., ]+)(\w+)[-/., ]+(\d+)", re.ASCII
)


class Moments(NamedTuple):
    us: NDArray[np.int64]  # since 1970
    has_zone: bool


def as_us(moment: datetime) -> int:
    return (moment - EPOCHS[moment.tzinfo is not None]) // MICROSECOND


def dates_in(column: Column) -> Moments:
    try:
        moments = map(datetime.fromisoformat, column.cells)
        has_zone = datetime.fromisoformat(column.cells[0]).tzinfo is not None
        epoch = EPOCHS[has_zone]
        return Moments(np.array([(m - epoch) // MICROSECOND for m in moments]), has_zone)
    except (ValueError, TypeError):
        return _spelled_out(column)


def offset_us(column: Column) -> int:
    """Return how far the zone of a column's first date is ahead of UTC."""
    found = re.search(r":.*([-+])(\d\d?):?([0-5]\d)?$", with_offsets(column.cells)[0])
    return int(found[1] + "60") * (60 * int(found[2]) + int(found[3] or 0)) * US if found else 0


def _spelled_out(column: Column) -> Moments:
    first_cells: dict[str, str] = {}  # for each day
    days, times_us, has_zone = [], [], None
    time_of = lru_cache(maxsize=SECONDS_A_DAY)(_time_of)
    for cell, text in zip(column.cells, with_offsets(column.cells), strict=True):
        cut = text.find(":") - 3  # the hour, and what parts it from the day
        if cut < 0:
            day, time = text, " 0:00"
        else:
            cut += text[cut + 1] in "T ,_"
            day, time = text[:cut], text[cut:]
        time_us, zoned = time_of(time) or column.refuse(cell, NOT_A_DATE)
        if has_zone is not None and has_zone != zoned:
            column.refuse(cell, "differs from the rows above; give all a time zone, or none")
        has_zone = zoned
        days.append(day)
        times_us.append(time_us)
        first_cells.setdefault(day, cell)
    midnights = {
        text: as_us(datetime(when.year, when.month, when.day))
        for text, when in _days_of(column, first_cells).items()
    }
    return Moments(np.array([midnights[day] for day in days]) + times_us, bool(has_zone))


def _time_of(text: str) -> tuple[int, bool] | None:
    """Return the microseconds since midnight less the zone's offset, and whether it has a zone."""
    if not (found := _TIME.fullmatch(text)):
        return None
    hours, minutes, seconds, fraction, half, zone, sign, zone_hours, zone_minutes = found.groups("")
    hour = int(hours)
    if hour > (12 if half else 23):
        return None
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    minute = 60 * hour + int(minutes)
    if sign:
        minute -= int(sign + "1") * (60 * int(zone_hours) + int(zone_minutes or 0))
    return (60 * minute + int(seconds or 0)) * US + int(fraction[:6].ljust(6, "0")), bool(zone)


def _days_of(column: Column, first_cells: dict[str, str]) -> dict[str, date]:
    """One day such as 31/03/2025 settles the order of all the others."""
    readings, orders = {}, set(ORDERS)
    for text, cell in first_cells.items():
        readings[text] = _readings(text)
        if not readings[text]:
            column.refuse(cell, NOT_A_DATE)
        orders &= readings[text].keys()
        if not orders:
            column.refuse(cell, "has day and month the other way round from a row above it")
    days = {}
    for text, cell in first_cells.items():
        days[text], *others = sorted({readings[text][order] for order in orders})
        if others:
            column.refuse(cell, f"could be {days[text]} or {others[0]}; write dates that way")
    return days


def _readings(text: str) -> dict[str, date]:
    """Return the day for each order in which a file's author may write days."""
    found = _DAY.fullmatch(text.lower().rstrip(" ,"))
    if not found:
        return {}
    first, separator, second, third = found.groups()
    fixed = None
    if len(first) == 4 and first.isdigit():
        fixed = "ymd"
    elif first.isalpha():
        fixed = "mdy"
    elif second.isalpha() or separator == ".":
        fixed = "dmy"
    readings = {}
    for order in ORDERS:
        if day := _day(**dict(zip(fixed or order, (first, second, third), strict=True))):
            readings[order] = day
    return readings


def _day(y: str, m: str, d: str) -> date | None:
    named = (n for n, name in enumerate(MONTHS, 1) if len(m) >= 3 and name.startswith(m))
    try:
        year = int(y) + (2000 if len(y) == 2 else 0)
        return date(year, next(named, 0) or int(m), int(d)) if len(y) in (2, 4) else None
    except (ValueError, OverflowError):
        return None
