"""Rows of a log that are not what they seem: cut short, from an unset clock, or heard twice."""

import numpy as np
from numpy.typing import NDArray

from tsra_host.scenario.csv_files.dates import US
from tsra_host.scenario.csv_files.sheet import Column
from tsra_host.scenario.measured.log_times import DAY_US, YEAR_US, Times

ENOUGH_ROWS = 10  # to tell what is usual in a log
STRAY_SHARE = 0.02
REPEAT_US = 60 * US  # after this, or after so many rows, a counter has wrapped or been reset
REPEAT_ROWS = 16
ECHO_US = US  # between two gateways' reports of one frame


def check_last_row(times: Times) -> None:
    """For a file that ends in mid-line. A time that was cut short is earlier than it was."""
    cells, values = times.column.cells, times.values
    if len(cells) < 3 or len(cells[-1]) >= len(cells[-2]):
        return
    lacks_a_part = cells[-1].count(":") < min(cell.count(":") for cell in cells[:-1])
    breaks_the_order = (np.diff(values[:-1]) >= 0).all() and values[-1] < values[-2]
    if lacks_a_part or (breaks_the_order and len(cells) >= ENOUGH_ROWS):
        times.column.only([len(cells) - 1]).refuse(cells[-1], "looks cut short; remove the row")


def stray_row(times: Times) -> Column | None:
    """Return a row that lies far from the rest, and would stretch the run to reach it."""
    if not times.is_dated or len(times.values) < 2:
        return None
    order = times.values.argsort()
    gaps = np.diff(times.values[order])
    early = int(gaps.argmax()) + 1
    gap, few = gaps[early - 1], min(early, len(order) - early)
    is_lonely = len(order) >= ENOUGH_ROWS and few <= max(1, STRAY_SHARE * len(order))
    if gap > YEAR_US or (is_lonely and gap > max(DAY_US, 10 * (gaps.sum() - gap))):
        return times.column.only([int(order[0 if few == early else -1])])
    return None


def heard_again(owners: NDArray[np.int64], times: Times, counters: list[str]) -> NDArray[np.bool_]:
    """Return which rows repeat the frame counter of one shortly before them."""
    again = np.zeros(len(owners), bool)
    codes = np.unique(counters, return_inverse=True)[1]
    if not codes.any() and len(owners) >= ENOUGH_ROWS:  # it counts nothing
        return again
    places = np.lexsort((times.values, owners)).argsort()
    order = np.lexsort((places, codes, owners))
    again[order[1:]] = (
        (np.diff(owners[order]) == 0)
        & (np.diff(codes[order]) == 0)
        & (np.diff(places[order]) <= REPEAT_ROWS)
        & (np.diff(times.values[order]) <= REPEAT_US)
    )
    counted: NDArray[np.bool_] = again & (np.array(counters) != "")
    return counted


def likely_repeats(owners: NDArray[np.int64], times: Times) -> int:
    """Count the rows that follow another of their device's at once, for a log without counters."""
    order = np.lexsort((times.values, owners))
    gaps = np.diff(times.values[order])[np.diff(owners[order]) == 0]
    if times.clock == "slots" or not len(gaps):
        return 0
    close = int((gaps <= min(ECHO_US, gaps.mean() / 200)).sum())
    return close if close > STRAY_SHARE * len(gaps) else int((gaps == 0).sum())  # or it is chance
