"""The tables that set several runs beside each other, and against the first."""

from collections.abc import Sequence

from tsra_host.analysis.metrics import Row
from tsra_host.analysis.summary import Summary
from tsra_host.reports import tables
from tsra_host.reports.cells import NOTHING, UNKNOWN, figure
from tsra_host.reports.tables import RUN, Column, Sheet, number, sheet_of

MOST_ENTRIES = 40
ALL_ENTRIES = "(all)"
WHO = Column("Entry", lambda row: row["name"])

# For each figure: its title, its factor, its digits and its unit.
DIFFERENCES = {
    "on_time": ("On time,\npoints", 100, 2, ""),
    "delay_p99": ("Delay\np99", 1, 0, ""),
    "transmissions_per_packet": ("Sends a\npacket", 1, 2, ""),
    "awake": ("Awake,\npoints", 100, 2, ""),
    "worst_battery_days": ("Worst\nbattery", 1, 1, " d"),
}


def sheets_of(summaries: dict[str, Summary]) -> dict[str, Sheet]:
    runs = [summary | {"label": label, "slot_ms": None} for label, summary in summaries.items()]
    channel = [
        number("Window", "window"),
        number("Throughput", "timely_throughput"),
        tables.POWER,
        number("Fairness", "fairness", 3),
        Column("Served", lambda run: f"{run['served']:.0%}"),
    ]
    whole = [
        Column("Devices", lambda run: figure(len(run["devices"]))),
        number("Slots", "slots"),
        Column("Digest", lambda run: run["digest"][:8]),
    ]
    entries = _entry_rows(summaries)
    sheets = {
        "Packets, over each run's window": sheet_of(runs, [RUN], tables.group_columns(runs)),
        "By entry": sheet_of(entries, [WHO, RUN], tables.group_columns(entries, several=False)),
        f"Differences from {runs[0]['label']}": difference_sheet(summaries),
        "The channel, over each run's window": sheet_of(runs, [RUN], channel),
        "Over each whole run": sheet_of(runs, [RUN], whole),
    }
    return {title: sheet for title, sheet in sheets.items() if sheet.rows}


def difference_sheet(summaries: dict[str, Summary]) -> Sheet:
    """Each later run less the first: as a whole, and for each entry that both have by name."""
    rows = [
        run | {"name": ALL_ENTRIES, "label": label, "key": None} for label, run in summaries.items()
    ]
    rows += _entry_rows(summaries)
    firsts = {row["key"]: row for row in rows if row["label"] == rows[0]["label"]}
    later = [
        row | {"first": firsts[row["key"]]}
        for row in rows
        if row["label"] != rows[0]["label"] and row["key"] in firsts
    ]
    keys = [key for key in DIFFERENCES if key == "on_time" or _tells(key, rows)]
    return sheet_of(later, [WHO, RUN], [*map(_difference, keys)])


def _entry_rows(summaries: dict[str, Summary]) -> list[Row]:
    """Entries of one name stand together. A run's only entry would repeat the run's row."""
    if all(len(summary["entries"]) == 1 for summary in summaries.values()):
        return []
    together: dict[tuple[str, int], list[Row]] = {}
    for label, summary in summaries.items():
        entries = summary["entries"]
        names = []
        for entry in (
            entries
            if len(entries) <= MOST_ENTRIES
            else tables.least_on_time(entries)[:MOST_ENTRIES]
        ):
            names.append(entry["name"])
            key = entry["name"], names.count(entry["name"])
            together.setdefault(key, []).append(entry | {"label": label, "key": key})
    return [row for rows in together.values() for row in rows]


def _tells(key: str, rows: Sequence[Row]) -> bool:
    return tables.anyone_sleeps(rows) if key == "awake" else any(r[key] is not None for r in rows)


def _difference(key: str) -> Column:
    title, factor, digits, unit = DIFFERENCES[key]

    def cell(row: Row) -> str:
        pair = row, row["first"]
        if any(each[key] is None for each in pair):
            return UNKNOWN if any(each["window_packets"] is None for each in pair) else NOTHING
        change = factor * (row[key] - row["first"][key])
        return f"{change:+,.{digits}f}{unit}" if change else "0"

    return Column(title, cell)
