"""Where delivered packets go: a CSV file in the record, and JSON lines on request."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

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
    def __init__(
        self,
        writer: RecordWriter,
        on_line: Callable[[str], None] | None,
        columns: Sequence[str] = Reading._fields,
    ) -> None:
        self._writer = writer
        self._on_line = on_line
        writer.append(layout.READINGS_CSV, csv_text(columns, []).encode())

    def __call__(self, reading: Reading) -> None:
        self.add(reading, reading._asdict())

    def add(self, cells: Sequence[Any], document: dict[str, Any]) -> None:
        self._writer.append(layout.READINGS_CSV, csv_text(cells, []).encode())
        if self._on_line:
            self._on_line(json.dumps(document))
