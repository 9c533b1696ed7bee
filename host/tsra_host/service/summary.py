"""A span of the service's life in figures, for the page and for `tsra report`."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from tsra_host.errors import BadInput
from tsra_host.reports.cells import percent
from tsra_host.service.clock import HOUR_MS, iso_time, span_in_words
from tsra_host.service.state import DeviceState, Health, NetworkState
from tsra_host.service.store import GATEWAY_ID, Store

ERROR_SHOWN_MS = HOUR_MS
POOR_SHARE = 0.9
LOW_BATTERY_VOLTS = 3.4  # of one lithium cell
FEW_RESTARTS = 2


class Span(NamedTuple):
    from_ms: int
    to_ms: int


class Row(NamedTuple):
    device: DeviceState
    counts: Counter[str]
    attention: list[tuple[int, str]]  # each with its urgency, 0 first


class Overview(NamedTuple):
    network: NetworkState
    span: Span
    now_ms: int
    gateway: Counter[str]
    rows: list[Row]  # in the file's order

    @property
    def totals(self) -> Counter[str]:
        return sum((row.counts for row in self.rows), Counter())

    @property
    def attention(self) -> list[str]:
        found = [
            (urgency, f"{row.device.name}: {text}")
            for row in self.rows
            for urgency, text in row.attention
        ]
        return [text for _, text in sorted(found, key=lambda each: each[0])]


def network_in(store: Store) -> NetworkState:
    if not (network := store.network()):
        raise BadInput(f"{store.path} is empty, since its service never started")
    return network


def overview_of(store: Store, span: Span, now_ms: int) -> Overview:
    """A device that has left the file is there if it has counts in the span."""
    rows = []
    for device in store.devices():
        counts = store.counts(device.id, *span)
        if device.about.position is not None:
            rows.append(Row(device, counts, list(_attention(device, counts, now_ms))))
        elif counts.total():
            rows.append(Row(device, counts, []))
    rows.sort(key=lambda row: (row.device.about.position is None, row.device.about.position))
    return Overview(network_in(store), span, now_ms, store.counts(GATEWAY_ID, *span), rows)


def on_time(counts: Counter[str]) -> float | None:
    packets = counts["delivered"] + counts["lost"]
    return counts["delivered"] / packets if packets else None


def recent_error(health: Health, now_ms: int) -> str | None:
    return health.error if now_ms - health.error_ms < ERROR_SHOWN_MS else None


def document_of(overview: Overview) -> dict[str, Any]:
    gateway, totals = overview.gateway, overview.totals
    return {
        "network": overview.network.name,
        "modelled": overview.network.is_modelled,
        "from": iso_time(overview.span.from_ms),
        "to": iso_time(overview.span.to_ms),
        "delivered": totals["delivered"],
        "lost": totals["lost"],
        "on_time": on_time(totals),
        "gateway": {name: gateway[name] for name in ("slots", "failed", "restarts", "ignored")},
        "devices": [_device_document(row) for row in overview.rows],
        "warnings": overview.attention,
    }


def _device_document(row: Row) -> dict[str, Any]:
    health, counts = row.device.health, row.counts
    sampled = ("transmissions", "withheld", "awake", "missed_beacons", "ignored", "radio_faults")
    return {
        "name": row.device.name,
        **{name: counts[name] for name in ("delivered", "lost", "restarts", "errors")},
        "on_time": on_time(counts),
        "counted_slots": counts["counted"],
        **{name: counts[name] if counts["counted"] else None for name in sampled},
        "last_heard": health.heard_ms and iso_time(health.heard_ms),
        "rssi_dbm": health.rssi_dbm,
        "battery_volts": health.account.battery_volts,
        "latest": health.latest,
    }


def _attention(device: DeviceState, counts: Counter[str], now_ms: int) -> Iterator[tuple[int, str]]:
    health, share, volts = device.health, on_time(counts), device.health.account.battery_volts
    if health.is_overdue:
        silence = span_in_words(now_ms - health.silent_from_ms)
        yield 0, f"Silent for {silence}. Its reports count as lost."
    if error := recent_error(health, now_ms):
        yield 1, f"Its program: {error}"
    for name, value in health.latest.items():
        if value is None or isinstance(value, str):
            yield 2, f"{name} is {value} its range." if value else f"{name} is missing."
    if volts and volts < LOW_BATTERY_VOLTS:
        yield 3, f"Its battery is at {volts:.2f} V."
    if device.about.trouble:
        yield 4, device.about.trouble
    if share is not None and share < POOR_SHARE and counts["lost"] > 2 and not health.is_overdue:
        yield 5, f"Only {percent(share)} of its packets came on time."
    if counts["restarts"] > FEW_RESTARTS:
        yield 6, f"It restarted {counts['restarts']:,} times."
    if counts["radio_faults"]:
        yield 6, f"Its radio had to be restarted {counts['radio_faults']:,} times."
