"""Finds a CSV file's header and separator, and takes columns out of it."""

import csv
import itertools
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

from tsra_host.errors import BadInput
from tsra_host.scenario.csv_files.source import Source
from tsra_host.scenario.sections.table import shown

SEPARATORS = ",;\t|"
MAX_LINES_ABOVE_HEADER = 100

_reader = partial(csv.reader, skipinitialspace=True)


class Column(NamedTuple):
    path: str
    name: str
    cells: list[str]  # without outer spaces
    lines: Sequence[int]
    row_word: str = "line"  # what `lines` counts

    def refuse(self, cell: str, problem: str) -> NoReturn:
        """Complain of the first cell with this text."""
        line = self.lines[self.cells.index(cell)]
        what = f"{shown(cell)} {problem}" if cell else "is empty; fill it in, or remove the row"
        raise BadInput(f"{self.path}: {self.row_word} {line}: {self.name}: {what}")

    def only(self, rows: Sequence[int]) -> "Column":
        cells, lines = (
            [self.cells[row] for row in rows],
            array("i", (self.lines[row] for row in rows)),
        )
        return self._replace(cells=cells, lines=lines)


class Sheet:
    def __init__(self, source: Source, likeness: Callable[[list[str]], Any]) -> None:
        """The header is the first line whose names have the greatest `likeness` to one."""
        self._source = source
        self.path = str(source.path)
        with source.text() as text:
            lines = list(itertools.islice(text, MAX_LINES_ABOVE_HEADER + 1))
        readings = [
            (index, separator, titles)
            for (index, line), separator in itertools.product(enumerate(lines), SEPARATORS)
            if (titles := _titles_in(line, separator))
        ]
        if not readings:
            raise BadInput(f"{self.path}: the file is empty, or its first lines are no CSV")
        index, self._separator, self.titles = max(
            readings, key=lambda reading: likeness([*map(as_name, reading[2])])
        )
        self.above, self.names = lines[:index], [*map(as_name, self.titles)]

    def refuse_header(self, problem: str) -> NoReturn:
        raise BadInput(f"{self.path}: line {len(self.above) + 1}: {problem}")

    def columns(
        self, names: Sequence[str], keep: Callable[[str], bool] | None = None
    ) -> list[Column]:
        """Return columns, of the rows whose cell in the first of them is kept."""
        for name in names:
            if name not in self.names:
                self.refuse_header(f"there is no column {name}; add it, or rename one")
            if self.names.count(name) > 1:
                self.refuse_header(f"two columns are named {name}; rename one")
        places = [*map(self.names.index, names)]
        cells: list[str] = []
        lines = array("i")
        for line, row in self._rows():
            if keep is None or keep(row[places[0]].strip()):
                cells += [row[place].strip() for place in places]
                lines.append(line)
        return [Column(self.path, n, cells[i :: len(names)], lines) for i, n in enumerate(names)]

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        width, skipped = len(self.names), len(self.above) + 1
        with self._source.text() as text:
            rows = _reader(itertools.islice(text, skipped, None), delimiter=self._separator)
            end = skipped
            try:
                for row in rows:
                    line, end = end + 1, skipped + rows.line_num
                    if end > line and any(self._separator in c and "\n" in c for c in row):
                        self._check_quotes(line, row)
                    if len(row) != width:
                        row = self._fitted(line, row)
                    if row[0].strip() or "".join(row).strip():
                        yield line, row
            except csv.Error as error:
                raise BadInput(
                    f"{self.path}: line {end + 1}: {error}; look for a quote that is not closed"
                ) from error

    def _check_quotes(self, line: int, row: list[str]) -> None:
        """A note may run over several lines, but a stray quote would swallow whole rows."""
        for cell in row:
            if any(p.count(self._separator) >= len(self.names) - 1 for p in cell.split("\n")[1:]):
                raise BadInput(
                    f"{self.path}: line {line}: a quote runs on over what looks like the next"
                    " rows; close it, or remove it"
                )

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        width = len(self.names)
        if "".join(row[width:]).strip():
            raise BadInput(
                f"{self.path}: line {line}: the row has more cells than the header's {width};"
                f" put a value that holds {shown(self._separator)} in quotes"
            )
        return (row + [""] * width)[:width]


def as_name(title: str) -> str:
    """`Time (s)` is `time_s`."""
    return "_".join(re.findall(r"[^\W_]+", title.casefold()))


def _titles_in(line: str, separator: str) -> list[str]:
    try:
        titles = [cell.strip() for cell in next(_reader([line], delimiter=separator), [])]
    except csv.Error:
        return []
    while titles and not titles[-1]:
        titles.pop()
    return titles
