"""Which columns of a log say who, when and which packet: as given, or by their names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tsra_host.scenario.csv_files.sheet import as_name
from tsra_host.scenario.sections.table import Table

EXAMPLE = 'columns = { device = "...", time = "...", unit = "ms" }'
UNITS_US = {"s": 10**6, "ms": 1000, "us": 1, "ns": 0.001}

# In order of preference. The names of one rank must tell the same devices apart.
DEVICE_RANKS = (
    "device",
    "device_?(name|id|eui)|dev_?(id|eui)|entity_id|(node|mote)(_?id|_?name)?|sensor_(id|name)",
    "dev(ice)?_?addr(ess)?|source|src|sender|wpan_src(16|64)",
    "topic",
)
TIME_NAME = re.compile(
    "slot|seconds|ms|millis(econds)?|micros|date|(created|received|published|logged)_?at|last_(changed|updated)"
    "|(time|time_?stamp|date_?time|ts|epoch|unix_?time|elapsed|uptime)(_(s|ms|us|μs|ns|utc|local))?"
    "|frame_time(_epoch|_relative)?"
)
LAST_RESORTS = ("uptime", "elapsed", "logged_at")  # beside another time, they tell something else
COUNTER_NAME = re.compile("f_?cnt(_?up)?|frame_?count(er)?|(wpan_)?seq(uence)?(_?no|_?num(ber)?)?")


class Given(NamedTuple):
    """An entry's `columns`. None is for tsra to find, and () says that there is none."""

    device: tuple[str, ...] | None = None
    time: tuple[str, ...] | None = None
    counter: tuple[str, ...] | None = None
    unit: str | None = None
    match: str | None = None  # text that a packet's line of mote output holds


class Layout(NamedTuple):
    system: str
    marks: tuple[str, ...]  # columns by which its export is known
    devices: tuple[str, ...]  # each says who; the first is the name
    times: tuple[str, ...]  # each says when
    counter: str = ""
    packet: tuple[str, ...] = ()  # a row that leaves all these empty is some other event
    name_parts: tuple[str, ...] = ()  # in place of `devices`: together they say who


def _things_stack(at: str) -> Layout:
    device, uplink = (f"{at}end_device_ids_device_id",), f"{at}uplink_message"
    packet = f"{uplink}_f_cnt", f"{uplink}_f_port", f"{uplink}_received_at"  # a 0 is left out
    return Layout("The Things Stack", device, device, (f"{at}received_at",), packet[0], packet)


def _chirpstack(at: str, *times: str) -> Layout:
    devices = f"{at}devicename", f"{at}deveui"
    marks = (devices[1],) if at else (devices[1], "applicationid")
    return Layout("ChirpStack", marks, devices, times, "fcnt", ("dr", "txinfo_dr", "rxinfo_0_rssi"))


# Of an export's `times`, the first that the file has is used.
EXPORTS = (
    *map(_things_stack, ("", "result_", "data_")),  # from MQTT, its storage, and its console
    _chirpstack("deviceinfo_", "time"),
    _chirpstack("", "publishedat", "rxinfo_0_time"),  # version 3
    Layout("rtl_433", ("model", "id"), (), ("time",), "", ("model",), ("model", "id", "channel")),
    Layout(
        "Home Assistant",
        ("entity_id", "state"),
        ("entity_id",),
        ("last_updated", "last_changed"),
        "",
        ("state",),
    ),
    Layout("ThingSpeak", ("entry_id",), (), ("created_at",)),
    Layout("Wireshark", ("no", "source"), ("source",), ("time",), "", ("source",)),
    Layout("Cooja", ("mote", "sends"), ("mote",), ("time",), "", ("sends",)),
)
NO_PACKET = ("", "unavailable", "unknown")  # the last two are states in Home Assistant


def given_in(entry: Table) -> Given:
    table = Table(entry.table("columns", EXAMPLE.partition("= ")[2]), f"{entry.place}: columns")
    table.allow_only(Given._fields)

    def titles(key: str) -> tuple[str, ...] | None:
        value = table.values.get(key)
        if value is None or (value is False and key != "time"):
            return None if value is None else ()
        return tuple(
            table.text(key, t) for t in (value if isinstance(value, list) and value else [value])
        )

    unit = table.choice("unit", UNITS_US, "") if "unit" in table.values else None
    match = table.text("match", table.values["match"]) if "match" in table.values else None
    return Given(titles("device"), titles("time"), titles("counter"), unit, match)


def header_likeness(names: list[str], given: Given) -> tuple[int, int]:
    says_when = any(map(TIME_NAME.fullmatch, names))
    says_who = len(names) > 1 and bool(_device_columns(names))
    if given.time:
        says_when = as_name(given.time[0]) in names
    if given.device:
        says_who = as_name(given.device[0]) in names
    words = 0 if says_when and says_who else sum(name[:1].isalpha() for name in names)
    return says_when + says_who, words


def layout_of(names: Sequence[str], given: Given) -> Layout:
    layout = next(filter(None, (_fitted(export, names) for export in EXPORTS)), None)
    if layout is None or "device" in names:
        found = list(dict.fromkeys(filter(TIME_NAME.fullmatch, names)))
        times = [name for name in found if not name.startswith(LAST_RESORTS)] or found
        counter = next(filter(COUNTER_NAME.fullmatch, names), "")
        layout = Layout("", (), _device_columns(names), tuple(times), counter)
    if given.device is not None:
        layout = layout._replace(devices=(), name_parts=tuple(map(as_name, given.device)))
    if given.time:
        layout = layout._replace(times=tuple(map(as_name, given.time)))
    if given.counter is not None:
        layout = layout._replace(counter=as_name(given.counter[0]) if given.counter else "")
    return layout._replace(packet=("message",)) if given.match else layout


def _fitted(export: Layout, names: Sequence[str]) -> Layout | None:
    """Return an export's layout with the columns that this file has, if it is that export."""

    def present(wanted: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name in wanted if name in names)

    if present(export.marks) != export.marks or not present(export.times):
        return None
    return export._replace(
        devices=present(export.devices),
        times=present(export.times)[:1],
        counter="".join(present([export.counter])),
        packet=present(export.packet),
        name_parts=present(export.name_parts),
    )


def _device_columns(names: Sequence[str]) -> tuple[str, ...]:
    ranks = (
        tuple(dict.fromkeys(n for n in names if re.fullmatch(rank, n))) for rank in DEVICE_RANKS
    )
    return next(filter(None, ranks), ())
