"""Reads an arrival log: which device had a packet, and when."""

import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from tsra_host.scenario.csv_files.numbers import is_number
from tsra_host.scenario.csv_files.sheet import Column, Sheet
from tsra_host.scenario.csv_files.source import Source, source_at
from tsra_host.scenario.measured import log_checks
from tsra_host.scenario.measured.cooja_sheet import CoojaSheet, is_cooja
from tsra_host.scenario.measured.json_sheet import JsonSheet, is_json
from tsra_host.scenario.measured.log_layouts import (
    EXAMPLE,
    NO_PACKET,
    Given,
    Layout,
    header_likeness,
    layout_of,
)
from tsra_host.scenario.measured.log_times import Clock, Disagreement, Times, times_of
from tsra_host.scenario.sections.table import listed

HEAD_CHARACTERS = 1 << 14
MAY_NAME = re.compile("(^|_)(name|addr|address|eui|mac|serial)($|_)|id$")

AnySheet = Sheet | JsonSheet | CoojaSheet


class ArrivalLog(NamedTuple):
    names: Column  # each spelling of a device's name once, with its first line
    name_indexes: NDArray[np.int64]  # one for each packet
    times: NDArray[np.int64]  # slots, or microseconds
    clock: Clock
    has_names: bool  # otherwise it is of one device
    reading: str  # which columns were used, in words
    other_events: int  # rows that are no packets
    heard_again: int  # rows that a frame counter showed to repeat a packet
    likely_repeats: int  # rows that may do so, and count as packets
    stray: Column | None


def read_log(path: Path, given: Given) -> ArrivalLog:
    return _read(source_at(path), given)


@lru_cache(maxsize=4)  # a sweep resolves its scenario for every run
def _read(source: Source, given: Given) -> ArrivalLog:
    sheet = _sheet_of(source, given)
    layout = layout_of(sheet.names, given)
    columns, other_events = _packet_columns(sheet, layout, given)
    times = _times(sheet, [columns[name] for name in layout.times], given)
    if source.ends_in_mid_line and isinstance(sheet, Sheet):
        log_checks.check_last_row(times)
    has_names = bool(layout.devices or layout.name_parts)
    if not has_names and not layout.system and given.device is None:
        _check_one_device(sheet, columns)
    devices = _devices(sheet, layout, columns) or times.column._replace(
        cells=[""] * len(times.values)
    )
    index_of = {name: index for index, name in enumerate(dict.fromkeys(devices.cells))}
    owners = np.array([index_of[name] for name in devices.cells])
    again = np.zeros(len(owners), bool)
    if layout.counter:
        again = log_checks.heard_again(owners, times, columns[layout.counter].cells)
    return ArrivalLog(
        names=devices.only(np.unique(owners, return_index=True)[1].tolist()),
        name_indexes=owners[~again],
        times=times.values[~again],
        clock=times.clock,
        has_names=has_names,
        reading=_in_words(sheet, layout, times),
        other_events=other_events,
        heard_again=int(again.sum()),
        likely_repeats=0
        if layout.counter or given.counter == ()
        else log_checks.likely_repeats(owners, times),
        stray=log_checks.stray_row(times),
    )


def _sheet_of(source: Source, given: Given) -> AnySheet:
    with source.text() as text:
        head = text.read(HEAD_CHARACTERS)
    if is_cooja(head):
        return CoojaSheet(source)
    if is_json(head):
        return JsonSheet(source)
    return Sheet(source, lambda names: header_likeness(names, given))


def _refuse(sheet: AnySheet, problem: str) -> NoReturn:
    sheet.refuse_header(f"{problem}. The columns are {listed(sheet.titles)}; choose with {EXAMPLE}")


def _title(sheet: AnySheet, name: str) -> str:
    return sheet.titles[sheet.names.index(name)]


def _packet_columns(sheet: AnySheet, layout: Layout, given: Given) -> tuple[dict[str, Column], int]:
    """Return the columns that are needed, of the rows that are packets, and how many are not."""
    names = [*layout.times, *layout.devices, *layout.name_parts, *layout.packet]
    names = list(dict.fromkeys([*names, layout.counter] if layout.counter else names))
    if not layout.times:
        _refuse(sheet, "no column says when")
    for name in names:
        if name not in sheet.names:
            _refuse(sheet, f"there is no column {name}")
    columns = dict(zip(names, sheet.columns(names), strict=True))
    total = len(columns[names[0]].cells)
    if not total:
        sheet.refuse_header("there is no row below this header; add one for each packet")
    if not layout.packet:
        return columns, 0
    rows = [
        row
        for row, cells in enumerate(zip(*(columns[n].cells for n in layout.packet), strict=True))
        if any(cell not in NO_PACKET and (given.match or "") in cell for cell in cells)
    ]
    if not rows:
        hint = '; say what such a line holds, as in columns = { match = "Sending" }'
        sheet.refuse_header(f"no row is a packet being sent{hint * (layout.system == 'Cooja')}")
    return {name: column.only(rows) for name, column in columns.items()}, total - len(rows)


def _times(sheet: AnySheet, columns: list[Column], given: Given) -> Times:
    if isinstance(sheet, CoojaSheet) and columns[0].cells[0].isdigit() and not given.unit:
        sheet.refuse_header(
            "Cooja saves milliseconds, and its scripts microseconds;"
            ' add columns = { unit = "ms" } or "us"'
        )
    try:
        return times_of(columns, given.unit)
    except Disagreement as error:
        first, second = (_title(sheet, name) for name in error.args)
        _refuse(sheet, f"{first} and {second} both may say when, and they disagree")


def _devices(sheet: AnySheet, layout: Layout, columns: dict[str, Column]) -> Column | None:
    if layout.name_parts:
        parts = [columns[name] for name in layout.name_parts]
        rows = zip(*(part.cells for part in parts), strict=True)
        return parts[0]._replace(cells=["-".join(filter(None, row)) for row in rows])
    if not layout.devices:
        return None
    first, *others = (columns[name] for name in layout.devices)
    for other in others:
        pairs = set(zip(first.cells, other.cells, strict=True))
        if any(other.cells) and len(pairs) > min(len(set(first.cells)), len(set(other.cells))):
            titles = f"{_title(sheet, first.name)} and {_title(sheet, other.name)}"
            _refuse(sheet, f"{titles} both may say which device, and they disagree")
    return first


def _check_one_device(sheet: AnySheet, used: dict[str, Column]) -> None:
    """Without a column for the device, the others must be plain readings."""
    unused = [name for name in sheet.names if name not in used and sheet.names.count(name) == 1]
    for column in sheet.columns(unused) if unused else ():
        values = set(column.cells) - {""}
        if len(values) > 1 and (MAY_NAME.search(column.name) or not all(map(is_number, values))):
            title = _title(sheet, column.name)
            _refuse(sheet, f"{title} may say which device (for a log of one, write device = false)")


def _in_words(sheet: AnySheet, layout: Layout, times: Times) -> str:
    def titles(*names: str) -> str:
        return " + ".join(_title(sheet, name) for name in names)

    who = layout.name_parts or layout.devices[:1]
    parts = [
        layout.system,
        f"device from {titles(*who)}" if who else "",
        f"time from {titles(times.column.name)}" + (f" in {times.unit}" if times.unit else ""),
        f"counter from {titles(layout.counter)}" if layout.counter else "",
    ]
    return ", ".join(filter(None, parts))
