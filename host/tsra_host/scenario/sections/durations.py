"""Keys that count slots also take durations, such as "30 s" or "5 min"."""

import math
import re
from typing import Any

from tsra_agent.deadline_queue import MAX_DEADLINE
from tsra_host.scenario.sections.table import Table, shown

UNITS_MS = {"ms": 1, "s": 1000, "min": 60_000, "h": 3_600_000, "d": 86_400_000}
LONG_UNITS = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d"}
DURATION = re.compile(r"\s*(\d{1,15}(?:\.\d+)?)\s*([^\W\d]+)\s*")

RUN_SPANS = ("slots", "window")
DEVICE_SPANS = ("deadline", "period", "phase", "jitter", "joins_at", "leaves_at")
FADING_SPANS = ("good_slots", "bad_slots")
BURST_SPANS = ("at", "every", "spread")


def duration_ms(text: str) -> float | None:
    """Return None for text that is no number with a unit of time."""
    if not (found := DURATION.fullmatch(text)):
        return None
    word = found[2].lower()
    unit = word if word in UNITS_MS else word.removesuffix("s")
    scale = UNITS_MS.get(LONG_UNITS.get(unit, unit))
    return None if scale is None else float(found[1]) * scale


def in_words(length_ms: float) -> str:
    """Return a duration to three digits, in the largest unit of which it has two, or one second."""
    fitting = (
        u for u, ms in reversed(UNITS_MS.items()) if length_ms >= (ms if u == "s" else 1.995 * ms)
    )
    unit = next(fitting, "ms")
    return f"{float(f'{length_ms / UNITS_MS[unit]:.3g}'):,g} {unit}"


def in_slots(table: Table, keys: tuple[str, ...], slot_ms: float | None) -> dict[str, Any]:
    """Return a table's values, with the durations under these keys as numbers of slots."""
    return {
        key: _converted(table, key, value, slot_ms) if key in keys else value
        for key, value in table.values.items()
    }


def _converted(table: Table, key: str, value: Any, slot_ms: float | None) -> Any:
    if isinstance(value, list):
        return [_converted(table, key, item, slot_ms) for item in value]
    if isinstance(value, dict):
        return {name: _converted(table, key, item, slot_ms) for name, item in value.items()}
    if not isinstance(value, str) or not re.match(r"\s*[\d.,]+\s*[^\W\d]", value):
        return value
    if (length_ms := duration_ms(value)) is None:
        table.refuse(key, f"{shown(value)} is no duration; write a number and ms, s, min, h or d")
    if slot_ms is None:
        table.refuse(key, f"{shown(value)} needs a slot's length; add slot_ms or [radio]")
    # A deadline is a promise, so it is never rounded up.
    slots = math.floor(length_ms / slot_ms + (1e-9 if key == "deadline" else 0.5))
    if length_ms and not slots and key != "jitter":
        table.refuse(key, f"{shown(value)} is less than one slot of {slot_ms:g} ms")
    if key == "deadline" and slots > MAX_DEADLINE:
        most = f"{MAX_DEADLINE:,} slots, or {MAX_DEADLINE * slot_ms / 1000:g} s"
        table.refuse(key, f"{shown(value)} is over {most}; shorten it, or raise slot_ms")
    return slots
