"""JSON lines and arrays as a sheet, whose columns are dotted paths."""

import itertools
import json
import re
from array import array
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from tsra_host.errors import BadInput
from tsra_host.scenario.csv_files.sheet import Column, as_name
from tsra_host.scenario.csv_files.source import Source

TOPIC = "topic"  # the word in front of a line, as `mosquitto_sub -v` prints it
LISTS = ("feeds", "result", "results", "data", "events", "records", "items")  # in a lone object
SAMPLE = 5000  # records in which the columns are looked for

_START = re.compile(r'^([^\n{\["]*)(?=\{\s*["}]|\[[\s\[]*\{)', re.MULTILINE)
_NEXT = re.compile(r"[ \t,]*()(?=\{)")
_CSV_HEADER = re.compile(r'(?im)^(?=.*\bdevice\b)(?=.*\w"?[,;\t|] *"?\w)[^\n{\[:]*$')
# Numbers stay text, so that no nanosecond is rounded.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)

Path = tuple[str | int, ...]


def is_json(head: str) -> bool:
    """A CSV file may hold JSON in a cell, after a separator, or in a line above its header."""
    found = _START.search(head)
    return bool(
        found and not re.search(r"[,;|\t]", head[: found.end()]) and not _CSV_HEADER.search(head)
    )


class JsonSheet:
    def __init__(self, source: Source) -> None:
        self.path = str(source.path)
        with source.text() as file:
            self._text = file.read()
        self._row_word = "line"
        sample = itertools.islice(self._records(), SAMPLE)
        try:
            self._paths = list({path: None for _, record in sample for path in _paths_in(record)})
        except RecursionError:
            self.refuse_header("the JSON is too deeply nested")
        self.titles = [".".join(map(str, path)) for path in self._paths]
        self.names = [*map(as_name, self.titles)]

    def refuse_header(self, problem: str) -> NoReturn:
        raise BadInput(f"{self.path}: {problem}")

    def columns(self, names: Sequence[str]) -> list[Column]:
        """Fields whose names differ only in case or punctuation are one column."""
        wanted = [
            [p for p, n in zip(self._paths, self.names, strict=True) if n == name] for name in names
        ]
        cells: list[list[str]] = [[] for _ in names]
        lines = array("i")
        for line, record in self._records():
            lines.append(line)
            for column, paths in zip(cells, wanted, strict=True):
                column.append(next(filter(None, (_cell_at(record, path) for path in paths)), ""))
        return [
            Column(self.path, n, c, lines, self._row_word)
            for n, c in zip(names, cells, strict=True)
        ]

    def _records(self) -> Iterator[tuple[int, Any]]:
        values = self._values()
        first = list(itertools.islice(values, 2))
        if len(first) == 1 and isinstance(lone := first[0][1], dict):
            inner = next((lone[key] for key in LISTS if _is_list_of_records(lone.get(key))), lone)
            first = [(first[0][0], inner)]
        numbers = itertools.count(1)
        for line, value in itertools.chain(first, values):
            if isinstance(value, dict):
                yield line, value
                continue
            self._row_word = "record"
            for item in value:  # Home Assistant has a list for each entity
                yield from (
                    (next(numbers), r) for r in (item if isinstance(item, list) else [item])
                )

    def _values(self) -> Iterator[tuple[int, Any]]:
        """Lines without JSON, such as a bridge's `online`, are passed over."""
        text, line, start, end = self._text, 1, 0, 0
        while found := _NEXT.match(text, end) or _START.search(text, end):
            line, start = line + text.count("\n", start, found.end()), found.end()
            try:
                value, end = _DECODER.raw_decode(text, start)
            except (ValueError, RecursionError):
                self.refuse_header(
                    f"line {line}: the JSON that starts here is damaged or cut short"
                )
            if isinstance(value, dict) and (words := found[1].split()):
                value.setdefault(TOPIC, words[-1])
                if words[:-1]:  # as from `mosquitto_sub -F "%I %t %p"`
                    value.setdefault("logged_at", " ".join(words[:-1]))
            yield line, value


def _is_list_of_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _paths_in(value: Any, path: Path = ()) -> Iterator[Path]:
    """Of a list, such as the gateways that heard a frame, only the first item has columns."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value[:1]):
            yield from _paths_in(inner, (*path, key))
    elif path and value is not None:
        yield path


def _cell_at(value: Any, path: Path) -> str:
    try:
        for key in path:
            value = value[key]
    except (LookupError, TypeError):
        return ""
    return "" if value is None or isinstance(value, dict | list) else str(value).strip()
