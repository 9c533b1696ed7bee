"""Reads the links to one node from a k7 file: a line of JSON, then measurements as CSV."""

import re
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from tsra_host.scenario.csv_files.dates import dates_in, offset_us
from tsra_host.scenario.csv_files.numbers import numbers_in
from tsra_host.scenario.csv_files.sheet import Column, Sheet
from tsra_host.scenario.csv_files.source import Source, source_at
from tsra_host.scenario.sections.channel import LEAST_DBM, MOST_DBM

EVERY_CHANNEL = ""


class Measurement(NamedTuple):
    us: int
    channel: str
    success: float
    rssi_dbm: float


class Links(NamedTuple):
    receivers: frozenset[str]  # every node of the file that hears another
    by_sender: dict[str, list[Measurement]]  # in order of time
    start_us: int = 0
    has_zone: bool = False


def identifier(text: str) -> str:
    """Return the one spelling of a node or a channel, which a spreadsheet may write as 5.0."""
    return re.sub(r"^0*(\d+?)(?:[.,]0*)?$", r"\1", text.strip().casefold()[:100])


def read_links(path: Path, gateway: str) -> Links:
    return _read(source_at(path), gateway)


@lru_cache(maxsize=4)  # a sweep resolves its scenario for every run
def _read(source: Source, gateway: str) -> Links:
    sheet = Sheet(source, lambda names: (len({"src", "dst"} & {*names}), len(names) > 1))
    receivers: dict[str, str] = {}

    def is_gateway(cell: str) -> bool:
        if cell not in receivers:
            receivers[cell] = identifier(cell)
        return receivers[cell] == gateway

    names = ["dst", "src", "datetime", "channel", "pdr", "mean_rssi"]
    _, senders, times, channels, ratios, strengths = sheet.columns(names, is_gateway)
    everyone = frozenset(receivers.values()) - {""}
    if not senders.cells:
        return Links(everyone, {})
    if "" in senders.cells:
        senders.refuse("", "")
    moments = dates_in(times)
    successes = numbers_in(ratios, 0, 1).tolist()
    rows = map(
        Measurement,
        moments.us.tolist(),
        map(identifier, channels.cells),
        successes,
        _strengths(strengths, successes),
    )
    by_sender = defaultdict(list)
    for sender, row in zip(senders.cells, rows, strict=True):
        by_sender[identifier(sender)].append(row)
    for measurements in by_sender.values():
        measurements.sort()
    start_us = _start_us(sheet, times, moments.has_zone, default=int(moments.us.min()))
    return Links(everyone, dict(by_sender), start_us, moments.has_zone)


def _strengths(column: Column, successes: list[float]) -> list[float]:
    """Where no packet got through, there was no strength to measure."""
    pairs = zip(column.cells, successes, strict=True)
    cells = [c if ratio or c[-1:].isdigit() else str(LEAST_DBM) for c, ratio in pairs]
    strengths: list[float] = numbers_in(column._replace(cells=cells), LEAST_DBM, MOST_DBM).tolist()
    return strengths


def _start_us(sheet: Sheet, times: Column, has_zone: bool, default: int) -> int:
    """Where only the header or only the rows give a zone, the other is in that zone too."""
    for number, line in enumerate(sheet.above, 1):
        # Not parsed as JSON, whose quotes and commas a spreadsheet rewrites.
        if found := re.search(r'start_date"+\s*:\s*"+([^"]+)"', line):
            column = Column(sheet.path, "start_date", [found[1]], [number])
            start = dates_in(column)
            shift = 0
            if start.has_zone != has_zone:
                shift = -offset_us(times) if has_zone else offset_us(column)
            return int(start.us[0]) + shift
    return default
