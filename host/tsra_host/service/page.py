"""The page, live or as a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tsra_agent import VERSION
from tsra_host.link.values import Reported, decimals_of
from tsra_host.reports import html
from tsra_host.reports.cells import UNKNOWN, percent
from tsra_host.scenario.model import Value
from tsra_host.service import history
from tsra_host.service.clock import iso_time, span_in_words
from tsra_host.service.store import Store
from tsra_host.service.summary import Overview, Row, Span, on_time

MOST_CARDS = 48
MOST_WARNINGS = 12
RECENT_COMMANDS = 8
SPANS = {1: "Hour", 24: "Day", 168: "Week", 720: "30 days"}  # by hours

_templates = Environment(
    loader=FileSystemLoader([Path(__file__).parent, Path(html.__file__).parent]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page_of(
    store: Store,
    overview: Overview,
    notices: Sequence[str] = (),
    hours: int | None = None,
    chosen: str | None = None,
) -> str:
    """With `hours` it is the live page. In a large fleet, only the neediest get cards."""
    rows = [row for row in overview.rows if hours is None or row.device.about.position is not None]
    by_need = sorted(rows, key=lambda row: min(row.attention, default=(99, ""))[0])
    carded = [row for row in rows if row.device.name == chosen] or by_need[:MOST_CARDS]
    names = {row.device.name for row in carded}
    warnings = [*notices, *overview.attention]
    return _templates.get_template("service.html").render(
        overview=overview,
        totals=overview.totals,
        online=sum(row.device.is_online for row in rows),
        rows=rows,
        cards=[_card(store, row, overview.span) for row in rows if row.device.name in names],
        others=[row for row in rows if row.device.name not in names],
        warnings=warnings[:MOST_WARNINGS],
        more_warnings=len(warnings[MOST_WARNINGS:]),
        commands=store.commands(
            f"time < ? ORDER BY id DESC LIMIT {RECENT_COMMANDS}", overview.span.to_ms
        ),
        hours=hours,
        spans=SPANS,
        version=VERSION,
        size=(history.WIDTH, history.HEIGHT),
        share=lambda counts: percent(on_time(counts)),
        ago=lambda time_ms: (
            f"{span_in_words(overview.now_ms - time_ms)} ago" if time_ms else "never"
        ),
        when=lambda time_ms: iso_time(time_ms)[:16].replace("T", " "),
        shown=shown,
    )


def shown(spec: Value, value: Reported) -> str:
    if value is None or isinstance(value, str):
        return f"{value} range" if value else UNKNOWN
    if not spec.step:
        return "yes" if value else "no"
    return f"{value:,.{decimals_of(spec)}f} {spec.unit}".strip()


def _card(store: Store, row: Row, span: Span) -> dict[str, Any]:
    about = row.device.about
    points, is_sample = history.points_of(store, row.device, span)
    charts = {
        value.name: history.chart_of(points, value.name, span, about.period_ms, not value.step)
        for value in about.values
    }
    return {"device": row.device, "counts": row.counts, "charts": charts, "is_sample": is_sample}
