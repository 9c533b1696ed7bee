"""From the times in measured files to slots."""

from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.scenario.csv_files.dates import as_us
from tsra_host.scenario.sections.table import Table, shown

LONGEST_US = 1 << 53  # 285 years, whose nanoseconds still fit 63 bits


def slots_at(since_start_us: Any, slot_ms: float) -> NDArray[np.int64]:
    """Return the slot that each moment falls in. Integers, since 0.29 / 0.01 is below 29."""
    slots: NDArray[np.int64] = (
        np.clip(since_start_us, -LONGEST_US, LONGEST_US) * 1000 // round(slot_ms * 1e6)
    )
    return slots


def moment_us(table: Table, key: str, has_zone: bool) -> int:
    """Return a key's date and time, which is to be compared with those of a file."""
    value = table.values[key]
    try:
        moment = datetime.fromisoformat(str(value).strip() if isinstance(value, str | date) else "")
    except ValueError:
        table.refuse(key, f"{shown(value)} is not a date; write it like 2025-03-31 14:05:00")
    if (moment.tzinfo is not None) != has_zone:
        fix = "a time zone; add one, such as Z" if has_zone else "no time zone; leave it out here"
        table.refuse(key, f"the file's times have {fix}")
    return as_us(moment)
