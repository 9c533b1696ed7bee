"""The [[burst]] entries of a scenario."""

from typing import Any

from tsra_host.scenario.measured.names import NameFinder
from tsra_host.scenario.model import MAX_PERIOD, MAX_SLOTS, Burst
from tsra_host.scenario.sections.device import Entry
from tsra_host.scenario.sections.durations import BURST_SPANS, in_slots
from tsra_host.scenario.sections.table import Table, shown, suggestion

BURST_KEYS = ("devices", "count", "at", "every", "spread", "shape")
MAX_BURSTS = 100
MAX_MEMBERSHIPS = 200_000  # each device keeps a timetable for each burst that names its entry


def resolve_bursts(
    top: Table, entries: list[Entry], slot_ms: float | None = None
) -> tuple[Burst, ...]:
    tables: list[dict[str, Any]] = top.tables("burst")
    if len(tables) > MAX_BURSTS:
        top.refuse("burst", f"there may be at most {MAX_BURSTS}; repeat one with every")
    bursts = tuple(
        _burst(Table(values, f"{top.place}: burst {number}"), entries, slot_ms)
        for number, values in enumerate(tables, 1)
    )
    if sum(entries[burst.entry].count for burst in bursts) > MAX_MEMBERSHIPS:
        top.refuse("burst", f"together they name over {MAX_MEMBERSHIPS:,} devices; use fewer")
    return bursts


def _burst(table: Table, entries: list[Entry], slot_ms: float | None) -> Burst:
    table.allow_only(BURST_KEYS)
    table.values = in_slots(table, BURST_SPANS, slot_ms)
    index = _entry_index(table, [entry.name for entry in entries])
    size = entries[index].count
    burst = Burst(
        entry=index,
        count=table.whole("count", table.values.get("count", size), 1, size),
        at=table.whole("at", table.required("at", 1000), 0, MAX_SLOTS),
        every=table.whole("every", table.values.get("every", 0), 0, MAX_PERIOD),
        spread=table.whole("spread", table.values.get("spread", 0), 0, MAX_PERIOD),
        shape=table.choice("shape", ("uniform", "beta"), "uniform"),
    )
    if burst.spread > burst.every > 0:
        table.refuse("spread", f"would overlap the next burst; write at most {burst.every}")
    return burst


def _entry_index(table: Table, names: list[str]) -> int:
    if len(names) == 1 and "devices" not in table.values:
        return 0
    name = table.text("devices", table.required("devices", f'"{names[0]}"'))
    matches = NameFinder(names).matches(name)
    found = [index for index, known in enumerate(names) if known in matches]
    if not found:
        table.refuse("devices", f"no [[device]] is named {shown(name)}; {suggestion(name, names)}")
    if len(found) > 1:
        table.refuse("devices", f"two entries are named {shown(name)}; rename one")
    return found[0]
