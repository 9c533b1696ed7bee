"""Where delivered packets go: a CSV file in the record, and JSON lines on request."""

import json
from collections.abc import Callable
from typing import NamedTuple

from tsra_host.analysis.exports import csv_text
from tsra_host.records import layout
from tsra_host.records.writer import RecordWriter


class Reading(NamedTuple):
    time: str  # when the host heard of it, in UTC
    slot: int
    device: str
    packet: int  # the device's count from 0, so a gap is a loss
    delay: int  # in slots; 1 means that it went in the slot of its arrival
    reading: int | None


class ReadingLog:
    def __init__(self, writer: RecordWriter, on_line: Callable[[str], None] | None) -> None:
        self._writer = writer
        self._on_line = on_line
        writer.append(layout.READINGS_CSV, csv_text(Reading._fields, []).encode())

    def __call__(self, reading: Reading) -> None:
        row = csv_text(Reading._fields, [reading]).partition("\n")[2]
        self._writer.append(layout.READINGS_CSV, row.encode())
        if self._on_line:
            self._on_line(json.dumps(reading._asdict()))
