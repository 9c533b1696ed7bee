"""The tables of a report as plain text cells, for the terminal, the live view or the page."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from tsra_host.analysis.metrics import Row
from tsra_host.reports.cells import NOTHING, figure, percent, significant
from tsra_host.scenario.sections.durations import in_words


class Column(NamedTuple):
    title: str  # of one line or two
    cell: Callable[[Row], str]


class Sheet(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    text_columns: int  # those at the left; the rest are numbers


def number(title: str, key: str, digits: int = 4) -> Column:
    return Column(title, lambda row: figure(row[key], digits))


def _of_packets(title: str, key: str, show: Callable[[Any], str]) -> Column:
    return Column(title, lambda row: NOTHING if row["window_packets"] == 0 else show(row[key]))


def _delay(title: str, key: str) -> Column:
    """A row that has `slot_ms` gets the time too."""

    def cell(row: Row) -> str:
        if row[key] is None:
            return NOTHING
        if not row.get("slot_ms"):
            return figure(row[key])
        time = in_words(row[key] * row["slot_ms"]).replace(" ", "\N{NO-BREAK SPACE}")
        return f"{figure(row[key])} ({time})"

    return Column(title, cell)


def _if_awake_is_known(title: str, value: Callable[[Row], float | None], unit: str = "") -> Column:
    """With the time awake known, a missing estimate is one that does not exist."""

    def cell(row: Row) -> str:
        none = value(row) is None and (row["awake"] is not None or _is_absent(row))
        return NOTHING if none else significant(value(row), unit)

    return Column(title, cell)


def _estimate(title: str, key: str) -> Column:
    return _if_awake_is_known(title, lambda device: _estimated(device, key))


def _estimated(device: Row, key: str) -> float | None:
    return (device.get("energy_estimate") or {}).get(key)


def _is_absent(row: Row) -> bool:
    return row["served"] is None


def _awake(row: Row) -> str:
    share = row["awake"]
    return NOTHING if _is_absent(row) else significant(share and 100 * share, "%")


RUN = Column("Run", lambda row: row["label"])
ENTRY = Column("Entry", lambda row: row["name"])
DEVICE = Column("Device", lambda row: row["name"])
SCHEME = Column("Scheme", lambda row: row["scheme"])
FLEET = Column("Devices", lambda row: f"{row['count']:,} {row['scheme']}")
ON_TIME = _of_packets("On time", "on_time", percent)
WORST_ON_TIME = _of_packets("Worst\ndevice", "worst_on_time", percent)
MEDIAN_DELAY = _delay("Delay\np50", "delay_p50")
LONG_DELAY = _delay("Delay\np99", "delay_p99")
SENDS = _of_packets("Sends a\npacket", "transmissions_per_packet", lambda sends: figure(sends, 2))
AWAKE = Column("Awake", _awake)
WORST_BATTERY = _if_awake_is_known("Worst\nbattery", lambda row: row["worst_battery_days"], " d")
THROUGHPUT = number("Throughput", "throughput")
POWER = number("Power", "power")
PACKETS = number("Packets", "window_packets")
LOST = number("Lost", "window_lost")
MEAN_MA = _estimate("Mean mA", "mean_ma")
MILLIJOULES = _estimate("mJ a delivery", "mj_per_delivery")
BATTERY = _estimate("Battery days", "battery_days")


def sheet_of(rows: Iterable[Row], text: Sequence[Column], numbers: Sequence[Column]) -> Sheet:
    columns = [*text, *numbers]
    cells = [[column.cell(row) for column in columns] for row in rows]
    return Sheet([column.title for column in columns], cells, len(text))


def anyone_sleeps(rows: Iterable[Row]) -> bool:
    return any(row["awake"] != 1 and not _is_absent(row) for row in rows)


def group_columns(rows: Sequence[Row], several: bool = True) -> list[Column]:
    """Return the columns for entries or whole runs, without those that would say nothing."""
    return [
        ON_TIME,
        *([WORST_ON_TIME] if several else []),
        LONG_DELAY,
        SENDS,
        *([AWAKE] if anyone_sleeps(rows) else []),
        *([WORST_BATTERY] if any(WORST_BATTERY.cell(row) != NOTHING for row in rows) else []),
    ]


def entry_sheet(entries: Sequence[Row]) -> Sheet:
    columns = group_columns(entries, several=any(entry["count"] > 1 for entry in entries))
    has_room = len(columns) < 5  # in 80 columns
    return sheet_of(entries, [ENTRY, FLEET], [*columns, *([THROUGHPUT] if has_room else [])])


def device_sheet(devices: Sequence[Row], title: str = "Device") -> Sheet:
    columns = [ON_TIME, PACKETS, LOST, POWER, *([AWAKE] if anyone_sleeps(devices) else [])]
    has_energy = any("energy_estimate" in device for device in devices)
    columns += [MEAN_MA, BATTERY] if has_energy else [THROUGHPUT]
    return sheet_of(devices, [DEVICE._replace(title=title)], columns)


def energy_sheet(devices: Iterable[Row]) -> Sheet:
    estimated = (device for device in devices if "energy_estimate" in device)
    return sheet_of(estimated, [DEVICE], [POWER, AWAKE, MEAN_MA, MILLIJOULES, BATTERY])


def full_entry_sheet(entries: Iterable[Row]) -> Sheet:
    packets = [ON_TIME, WORST_ON_TIME, PACKETS, LOST, MEDIAN_DELAY, LONG_DELAY, SENDS]
    return sheet_of(entries, [ENTRY, FLEET], [*packets, THROUGHPUT, AWAKE, WORST_BATTERY])


def full_device_sheet(devices: Iterable[Row]) -> Sheet:
    packets = [ON_TIME, PACKETS, LOST, THROUGHPUT, POWER]
    return sheet_of(devices, [DEVICE], [*packets, AWAKE, MEAN_MA, MILLIJOULES, BATTERY])


def belief_sheet(devices: Iterable[Row], only_faults: bool = False) -> Sheet:
    """What the gateway believes, with the devices that need attention first."""
    views = (d["gateway"] | {"name": d["name"]} for d in devices if "gateway" in d)
    rows = sorted((v for v in views if v["fault"] or not only_faults), key=lambda v: not v["fault"])
    text = [
        DEVICE,
        Column("The gateway\nbelieves", _believed_traffic),
        Column("Fault", lambda view: view["fault"] or NOTHING),
    ]
    numbers = {
        "frames": "Frames",
        "unanswered": "Calls\nmissed",
        "last_heard": "Last heard\nin slot",
    }
    return sheet_of(rows, text, [_if_heard(title, key) for key, title in numbers.items()])


def _believed_traffic(view: Row) -> str:
    if view["traffic"] == "periodic":
        return f"period {view['period']:,}"
    return {None: NOTHING, "rare": "no pattern", "busy": "busy", "backlog": "a backlog"}[
        view["traffic"]
    ]


def _if_heard(title: str, key: str) -> Column:
    return Column(title, lambda view: figure(view[key]) if key in view else NOTHING)


def count_sheet(devices: Iterable[Row], real_time: bool) -> Sheet:
    """These are the whole run's, where every other sheet is the window's."""
    keys = ["arrived", "transmissions", "delivered", "expired", *(["late"] if real_time else [])]
    return sheet_of(devices, [DEVICE, SCHEME], [number(key.capitalize(), key) for key in keys])


def least_on_time(rows: Iterable[Row]) -> list[Row]:
    """Sort entries or devices, worst first."""

    def rank(row: Row) -> tuple[float, int]:
        return 1 if row["on_time"] is None else row["on_time"], -(row["window_lost"] or 0)

    return sorted(rows, key=rank)


def worst_devices(devices: Sequence[Row], most: int) -> list[Row]:
    """Return those that lost the largest share, and then those whose batteries die first."""
    losers = least_on_time(device for device in devices if device["window_lost"])[:most]
    drained = sorted(
        (device for device in devices if _estimated(device, "battery_days")),
        key=lambda device: _estimated(device, "battery_days") or math.inf,
    )
    if drained and drained[0] not in losers:
        del losers[most - 1 :]
    return [*losers, *(device for device in drained[:most] if device not in losers)][:most]
