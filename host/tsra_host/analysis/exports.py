"""The files that a finished run adds to its record, for other programs to read."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from tsra_host.analysis.summary import Summary
from tsra_host.analysis.tally import Timeline
from tsra_host.records import layout
from tsra_host.records.writer import RecordUnwritable

DEVICE_COLUMNS = (
    *("name", "scheme", "throughput", "power", "arrived", "transmissions", "delivered"),
    *("expired", "queued", "late", "missed", "mean_delay", "served"),
)
ENERGY_COLUMNS = ("mean_ma", "mj_per_delivery", "battery_days")
# Last, so that the others stay where programs find them.
LATER_COLUMNS = ("entry", "on_time", "awake", "window_packets", "window_lost")


def as_cell(value: Any) -> Any:
    """Keep a spreadsheet from reading text as a formula."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_cell, row) for row in [header, *rows])
    return text.getvalue()


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Write a file so that it is either complete or as it was."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, text: str) -> None:
    with whole_file(path) as file:
        file.write(text.encode())


def write_exports(folder: Path, summary: Summary, timeline: Timeline) -> None:
    tables = {
        layout.DEVICES_CSV: flat_devices(summary),
        layout.ENTRIES_CSV: summary["entries"],
    }
    try:
        for name, rows in tables.items():
            write_whole(folder / name, csv_text(list(rows[0]), map(dict.values, rows)))
        stretches = csv_text(list(timeline.columns()), map(dict.values, timeline))
        write_whole(folder / layout.TIMELINE_CSV, stretches)
        write_whole(folder / layout.SUMMARY, json.dumps(summary, indent=2) + "\n")
    except OSError as error:
        raise RecordUnwritable(folder, error) from error


def flat_devices(summary: Summary) -> list[dict[str, Any]]:
    """Return the summary's devices as rows of plain values, all with the same keys."""
    devices = summary["devices"]
    energy = ENERGY_COLUMNS if any("energy_estimate" in device for device in devices) else ()
    return [
        {key: device[key] for key in DEVICE_COLUMNS}
        | {f"estimated_{key}": (device.get("energy_estimate") or {}).get(key) for key in energy}
        | {key: device[key] for key in LATER_COLUMNS}
        for device in devices
    ]
