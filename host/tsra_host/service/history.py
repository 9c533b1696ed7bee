"""A value's history as a small chart. Its cost does not grow with the store."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from tsra_host.link.values import Reported
from tsra_host.service.state import DeviceState
from tsra_host.service.store import Store
from tsra_host.service.summary import Span

WIDTH, HEIGHT = 240, 40
MOST_READINGS = 1500
GAP_PERIODS = 3

Points = list[tuple[int, dict[str, Reported]]]


class Chart(NamedTuple):
    path: str  # for SVG
    low: float
    high: float


def points_of(store: Store, device: DeviceState, span: Span) -> tuple[Points, bool]:
    """Return its readings, and whether they are only a sample."""
    between = "device = ? AND time >= ? AND time < ? ORDER BY time LIMIT ?"
    readings = list(store.readings(between, device.id, *span, MOST_READINGS + 1))
    if is_sample := len(readings) > MOST_READINGS:
        edges = [span.from_ms + (span.to_ms - span.from_ms) * n // WIDTH for n in range(WIDTH + 1)]
        columns = pairwise(edges)
        readings = [
            found for column in columns for found in store.readings(between, device.id, *column, 1)
        ]
    return [(reading.time_ms, reading.values) for reading in readings], is_sample


def chart_of(
    points: Points, name: str, span: Span, period_ms: int | None, is_boolean: bool
) -> Chart | None:
    """Each value holds until the next. The line breaks where one is unknown or overdue."""
    numbers = [value for _, values in points if isinstance(value := values.get(name), int | float)]
    if not numbers:
        return None
    low, high = (0, 1) if is_boolean else (min(numbers), max(numbers))
    column_ms = (span.to_ms - span.from_ms) / WIDTH
    longest_ms = (
        max(GAP_PERIODS * period_ms, 2 * column_ms) if period_ms else span.to_ms - span.from_ms
    )
    moves: list[str] = []
    is_broken = True
    for (time_ms, values), next_ms in zip(points, _following(points, span), strict=True):
        if not isinstance(value := values.get(name), int | float):
            is_broken = True
            continue
        y = round(HEIGHT * (high - value) / (high - low) if high > low else HEIGHT / 2)
        moves.append(f"M{(time_ms - span.from_ms) / column_ms:.1f} {y}" if is_broken else f"V{y}")
        is_broken = next_ms - time_ms > longest_ms
        moves.append("h0" if is_broken else f"H{(next_ms - span.from_ms) / column_ms:.1f}")
    return Chart("".join(moves), low, high)


def _following(points: Points, span: Span) -> Sequence[int]:
    return [*(time_ms for time_ms, _ in points[1:]), span.to_ms]
