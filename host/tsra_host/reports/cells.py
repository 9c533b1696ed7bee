"""Figures as text, the same in the terminal, the live view and the page."""

import math
from collections.abc import Mapping
from typing import Any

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


def window_in_words(summary: Mapping[str, Any]) -> str:
    """Say which slots the window's figures cover."""
    if summary["window"] == summary["slots"]:
        return f"all {summary['slots']:,} slots"
    return f"the last {summary['window']:,} of {summary['slots']:,} slots"
