"""The files that a finished run adds to its record, for other programs to read."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from tsra_emulator import channel
from tsra_host.records import layout
from tsra_host.records.summary import Summary
from tsra_host.records.tally import Timeline
from tsra_host.records.writer import RecordUnwritable

DEVICE_COLUMNS = (
    *("name", "scheme", "throughput", "power", "arrived", "transmissions", "delivered"),
    *("expired", "queued", "late", "missed", "mean_delay", "served"),
)
ENERGY_COLUMNS = ("mean_ma", "mj_per_delivery", "battery_days")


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
    try:
        write_whole(folder / layout.DEVICES_CSV, _devices_csv(summary["devices"]))
        write_whole(folder / layout.TIMELINE_CSV, _timeline_csv(timeline))
        write_whole(folder / layout.SUMMARY, json.dumps(summary, indent=2) + "\n")
    except OSError as error:
        raise RecordUnwritable(folder, error) from error


def _devices_csv(devices: list[dict[str, Any]]) -> str:
    energy = ENERGY_COLUMNS if any("energy_estimate" in device for device in devices) else ()
    rows = (
        [device[key] for key in DEVICE_COLUMNS]
        + [(device.get("energy_estimate") or {}).get(key) for key in energy]
        for device in devices
    )
    return csv_text([*DEVICE_COLUMNS, *(f"estimated_{key}" for key in energy)], rows)


def _timeline_csv(timeline: Timeline) -> str:
    columns = {
        "first_slot": timeline.first_slots,
        "slots": timeline.slots,
        "timely_throughput": timeline.throughput,
        "power": timeline.power,
        "transmissions": timeline.transmissions,
        "delivered": timeline.outcomes[:, channel.DELIVERY],
        "idle": timeline.outcomes[:, channel.IDLE],
        "collision": timeline.outcomes[:, channel.COLLISION],
        "channel_error": timeline.outcomes[:, channel.CHANNEL_ERROR],
        "late": timeline.late,
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return csv_text(list(columns), rows)
