"""A study's rows as CSV files, and as text that fits the terminal."""

import io
import json
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rich.cells import cell_len
from rich.console import Console

from tsra_host.analysis.exports import csv_text, write_whole
from tsra_host.reports.terminal import table_of

Row = dict[str, Any]

USUAL_WIDTH = 80
GAP = 2  # between columns
LEAST_FOR_NUMBERS = 36  # text columns fold before they leave less than this


def as_text(value: Any) -> str:
    is_json = value is None or isinstance(value, bool | int | float | list | dict)
    return json.dumps(value, default=str) if is_json else str(value)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def write_csv(path: Path, records: list[Row]) -> None:
    """Without rows there is no file, so that an earlier study's does not pass for this one's."""
    if not records:
        path.unlink(missing_ok=True)
        return
    header = list(dict.fromkeys(key for record in records for key in record))
    cells = ([record.get(key) for key in header] for record in records)
    rows = ([v if v is None or is_number(v) else as_text(v) for v in row] for row in cells)
    write_whole(path, csv_text(header, rows))


def text_width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else USUAL_WIDTH


def fitted(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int) -> str:
    """Return as many tables as it takes to fit. Each repeats the text columns, at the left."""
    widths = [
        max(cell_len(line) for cell in column for line in cell.split("\n")) + GAP
        for column in zip(header, *rows, strict=True)
    ]
    room = max(LEAST_FOR_NUMBERS, text_width() + GAP - sum(widths[:text_columns]))
    parts = []
    for numbers in _filling(room, widths, text_columns):
        picked = [[row[at] for at in (*range(text_columns), *numbers)] for row in (header, *rows)]
        table = table_of(picked[0], picked[1:], text_columns)
        for column in table.columns[text_columns:]:
            column.no_wrap = True
        console = Console(
            file=(text := io.StringIO()), width=text_width(), force_jupyter=False, color_system=None
        )
        console.print(table)
        parts.append("\n".join(line.rstrip() for line in text.getvalue().splitlines()))
    return "\n\n".join(parts)


def _filling(room: int, widths: list[int], first: int) -> Iterator[range]:
    for end in range(first + 1, len(widths)):
        if sum(widths[first : end + 1]) > room:
            yield range(first, end)
            first = end
    yield range(first, len(widths))
