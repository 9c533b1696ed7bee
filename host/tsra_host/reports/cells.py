"""Figures as text, the same in the terminal, the live view and the page."""

import math
from collections.abc import Mapping
from typing import Any

from tsra_host.scenario.sections.durations import in_words

UNKNOWN = "?"
NOTHING = "-"


def figure(value: Any, digits: int = 4) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:,.{digits}f}" if isinstance(value, float) else f"{value:,}"


def percent(share: float | None) -> str:
    """Round down, so that only a fleet that lost nothing shows 100%."""
    if share is None:
        return UNKNOWN
    return "100%" if share == 1 else f"{math.floor(share * 10_000 + 1e-9) / 100:.2f}%"


def significant(value: float | None, unit: str = "") -> str:
    """Give three significant digits or more, for figures of any size."""
    if value is None:
        return UNKNOWN
    digits = min(6, max(0, 2 - math.floor(math.log10(value)))) if value > 0 else 0
    return f"{value:,.{digits}f}{unit}"


def outcome_mix(outcomes: Mapping[str, int | None]) -> str:
    known = {kind.removeprefix("channel_"): n for kind, n in outcomes.items() if n is not None}
    total = max(1, sum(known.values()))
    return ", ".join(f"{n / total:.1%} {kind}" for kind, n in known.items())


def call_mix(calls: Mapping[str, Mapping[str, int]]) -> str:
    total = sum(kind["slots"] for kind in calls.values())
    return ", ".join(
        f"{kind['slots'] / total:.1%} {name} ({kind['delivered']:,} delivered)"
        for name, kind in calls.items()
    )


def with_time(slots: int, slot_ms: float | None) -> str:
    return f"{slots:,} slots" + (f" ({in_words(slots * slot_ms)})" if slot_ms else "")


def window_in_words(summary: Mapping[str, Any]) -> str:
    """Say which slots the window's figures cover."""
    slots, window, slot_ms = summary["slots"], summary["window"], summary.get("slot_ms")
    if window == slots:
        return f"all {with_time(slots, slot_ms)}"
    time = f" ({in_words(window * slot_ms)})" if slot_ms else ""
    return f"the last {window:,} of {slots:,} slots{time}"


def board_in_words(facts: Any) -> str:
    """A report may come from anyone's device, so any fact may be missing or of another kind."""
    facts = facts if isinstance(facts, dict) else {}
    phrases = {
        "decision_us": "a decision took {} µs on average",
        "longest_decision_us": "the longest {} µs",
        "round_trip_ms": "a round trip {} ms",
        "retries": "{} messages were sent again",
        "free_heap_bytes": "{} bytes of heap were free",
    }
    told = [
        text.format(f"{facts[key]:,}")
        for key, text in phrases.items()
        if isinstance(facts.get(key), int | float)
    ]
    told += [f"its table was {facts['table']}"] if "table" in facts else []
    where = f"{facts.get('platform', 'a board')} on {facts.get('port', 'an unknown port')}"
    return "; ".join(filter(None, (where, ", ".join(told))))
