"""`tsra report` on a service's folder: its span, its tables, and its readings as CSV."""

import heapq
import itertools
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from tsra_host.analysis.exports import csv_text
from tsra_host.errors import BadInput
from tsra_host.link.values import cell_of, columns_with
from tsra_host.reports.cells import UNKNOWN, figure, percent
from tsra_host.reports.html import SIGNATURE
from tsra_host.reports.output import output_file
from tsra_host.reports.terminal import Facts, make_console, print_warnings, table_of
from tsra_host.service.clock import DAY_MS, UNIX_EPOCH, iso_time, span_in_words
from tsra_host.service.store import Reading, Store
from tsra_host.service.summary import Overview, Span, network_in, on_time

COLUMNS = ("time", "device", "packet", "delay", "rssi_dbm")
ARRIVAL_COLUMNS = ("device", "time")
ROWS_AT_ONCE = 10_000
MOST_DEVICES = 40


def span_of(store: Store, first: datetime | None, last: datetime | None, days: int | None) -> Span:
    """Days are UTC's, and both ends are included."""
    stored = Span(
        store.first_time_ms() or 0, max(network_in(store).time_ms, store.last_time_ms()) + 1
    )
    if days and first and last:
        raise BadInput("--days goes with --from or with --to, not with both")
    from_ms = _midnight(first) if first else None
    to_ms = _midnight(last) + DAY_MS if last else None
    if days and from_ms is not None:
        to_ms = from_ms + days * DAY_MS
    elif days:
        from_ms = (to_ms or stored.to_ms + -stored.to_ms % DAY_MS) - days * DAY_MS
    span = Span(
        max(from_ms or 0, stored.from_ms),
        min(stored.to_ms if to_ms is None else to_ms, stored.to_ms),
    )
    if span.from_ms >= span.to_ms:
        ends = " to ".join(iso_time(end)[:10] for end in stored)
        raise BadInput(f"those days hold nothing; the store reaches from {ends}")
    return span


def print_overview(overview: Overview, all_devices: bool) -> None:
    console, totals, gateway = make_console(), overview.totals, overview.gateway
    ends = " to ".join(iso_time(end)[:16].replace("T", " ") for end in overview.span)
    network, slots = overview.network, gateway["slots"]
    packets = f"{totals['delivered']:,} delivered, {totals['lost']:,} lost"
    heard = f"heard for {span_in_words(slots * network.slot_ms)}"
    facts = {
        "Network": network.name + ", modelled, not on the air" * network.is_modelled,
        "Span": f"{ends} UTC",
        "On time": f"{percent(on_time(totals))}: {packets}",
        "Gateway": f"{heard}; {gateway['failed']:,} of {slots:,} slots failed",
    }
    console.print(Facts(facts, indent=9))
    console.print()
    rows = overview.rows
    if len(rows) > MOST_DEVICES and not all_devices:
        console.print(f"The {MOST_DEVICES} worst of {len(rows):,} devices; --all lists every one")
        rows = sorted(rows, key=lambda row: on_time(row.counts) or 0)[:MOST_DEVICES]
    header = ("Device", "On time", "Delivered", "Lost", "Restarts", "Power", "dBm", "Volts")
    cells = [
        (
            device.name,
            percent(on_time(counts)),
            *(figure(counts[name]) for name in ("delivered", "lost", "restarts")),
            figure(counts["transmissions"] / counts["counted"]) if counts["counted"] else UNKNOWN,
            figure(device.health.rssi_dbm),
            figure(device.health.account.battery_volts, 2),
        )
        for device, counts, _ in rows
    ]
    console.print(table_of(header, cells))
    print_warnings(overview.attention[:MOST_DEVICES])


def write_page(path: Path, store: Store, overview: Overview) -> None:
    from tsra_host.service.page import page_of

    with output_file(path, SIGNATURE) as file:
        file.write(page_of(store, overview).encode())


def write_readings(path: Path, store: Store, overview: Overview) -> None:
    """A device may have had other values once, so the columns are found first."""
    query = "SELECT DISTINCT key FROM readings, json_each(data) WHERE time >= ? AND time < ?"
    names = [name for (name,) in store.db.execute(query, overview.span)]

    def row_of(name: str, reading: Reading) -> list[Any]:
        values = reading.values
        head = iso_time(reading.time_ms), name, reading.packet, reading.delay, reading.rssi_dbm
        return [*head, *(cell_of(values.get(column)) for column in names)]

    rows = itertools.starmap(row_of, _in_time(store, overview.span))
    _write_csv(path, COLUMNS, columns_with(COLUMNS, names), rows)


def write_arrivals(path: Path, store: Store, overview: Overview) -> None:
    rows = ((name, iso_time(each.time_ms)) for name, each in _in_time(store, overview.span))
    _write_csv(path, ARRIVAL_COLUMNS, ARRIVAL_COLUMNS, rows)


def _in_time(store: Store, span: Span) -> Iterator[tuple[str, Reading]]:
    names = {device.id: device.name for device in store.devices()}
    where = "device = ? AND time >= ? AND time < ? ORDER BY time"
    streams = [store.readings(where, number, *span) for number in names]
    for reading in heapq.merge(*streams, key=lambda reading: reading.time_ms):
        yield names[reading.device], reading


def _write_csv(
    path: Path, known: Sequence[str], header: Sequence[str], rows: Iterable[Any]
) -> None:
    rows = iter(rows)
    with output_file(path, ",".join(known).encode()) as file:
        file.write(csv_text(header, []).encode())
        while some := list(itertools.islice(rows, ROWS_AT_ONCE)):
            file.write(csv_text(some[0], some[1:]).encode())


def _midnight(day: datetime) -> int:
    return (day.date() - UNIX_EPOCH.date()).days * DAY_MS
