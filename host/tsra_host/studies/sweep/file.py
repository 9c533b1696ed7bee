"""A sweep file: a scenario with a [sweep] table. docs/sweeps.md describes it."""

import itertools
import math
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from types import MappingProxyType
from typing import Any, NamedTuple

from tsra_host.errors import BadInput
from tsra_host.scenario import resolve
from tsra_host.scenario.sections.table import Table, shown
from tsra_host.studies.batch.jobs import Document, Job
from tsra_host.studies.documents import (
    DocumentLike,
    Source,
    checked_scheme,
    name_entries,
    plain_copy,
    scheme_labels,
    source_of,
)
from tsra_host.studies.sweep.keys import Editor

DEFAULT_SEEDS = 5
MAX_RUNS = 1_000_000
GROUP_STRIDE = MAX_RUNS  # between groups' seeds, so that no two runs of a point share one
NUMBER = r"-?\d{1,12}(?:\.\d{1,9})?"
SPAN = re.compile(rf"(?P<from>{NUMBER})\.\.(?P<to>{NUMBER})(?::(?P<step>{NUMBER}))?")

Grid = dict[str, list[Any]]


class Point(NamedTuple):
    values: dict[str, Any]  # by grid key
    document: Document

    def __str__(self) -> str:
        return ", ".join(f"{key} = {shown(value)}" for key, value in self.values.items())


class Sweep(NamedTuple):
    grid: Grid
    points: list[Point]
    groups: int
    seeds: int
    against: Mapping[str, Any] = MappingProxyType(
        {}
    )  # by grid key: the scheme from which differences are taken
    name: str = ""

    def jobs_at(self, point: Point) -> Iterator[Job]:
        """Yield each group's seeds in turn. Every point meets the same groups and seeds."""
        for group in range(self.groups):
            seed = int(point.document.get("seed", 1)) + GROUP_STRIDE * group
            for repeat in range(self.seeds):
                yield Job(point.document | {"seed": seed}, repeat=repeat)

    def place_of(self, job: Job) -> str:
        point = next(point for point in self.points if job in self.jobs_at(point))
        return f"{point}, run seed {job.document['seed'] + job.repeat}".removeprefix(", ")


def load_sweep(
    path: DocumentLike,
    vary: Sequence[str] | Mapping[str, Any] = (),
    groups: int | None = None,
    seeds: int | None = None,
    slots: int | None = None,
    against: Any = None,
) -> Sweep:
    """Read a file or a dict, and check the scenario at every point before anything runs."""
    source = source_of(path, slots=slots)
    table = _table_in(Table(source.document, source.place), "sweep", "[sweep]")
    source.document.pop("sweep", None)
    table.allow_only(("grid", "groups", "seeds", "against"))
    given = {"groups": groups, "seeds": seeds, "against": against}
    table.values |= plain_copy({key: value for key, value in given.items() if value is not None})
    groups = table.whole("groups", table.values.get("groups", 1), 1, MAX_RUNS)
    seeds = table.values.get("seeds", DEFAULT_SEEDS if groups == 1 else 1)
    seeds = table.whole("seeds", seeds, 1, MAX_RUNS)

    grid = _table_in(table, "grid", "[sweep.grid]")
    grid.values = dict(_flattened(grid.values)) | _varied(vary)
    grid.values = {key: _values_of(grid, key) for key in grid.values}
    runs = groups * seeds * math.prod(map(len, grid.values.values()))
    if runs > MAX_RUNS:
        raise BadInput(f"{source.place}: {runs:,} runs are too many; the most is {MAX_RUNS:,}")

    name_entries(source)
    editor = Editor(source.document, grid)
    for key in {"slots", "run.slots"} & grid.values.keys() if slots else ():
        grid.refuse(key, "the grid varies it; leave out --slots")
    schemes = {
        key: [checked_scheme(scheme, grid.place) for scheme in values]
        for key, values in grid.values.items()
        if editor.key_of(key) == "scheme"
    }
    labels = grid.values | {key: _labels(grid.values[key], each) for key, each in schemes.items()}
    points = list(_points(source, editor, grid.values | schemes, labels))
    return Sweep(labels, points, groups, seeds, _baseline(table, schemes, labels), source.name)


def _labels(written: list[Any], schemes: list[Any]) -> list[str]:
    pairs = zip(written, scheme_labels(schemes), strict=True)
    return [given if isinstance(given, str) else label for given, label in pairs]


def _points(source: Source, editor: Editor, grid: Grid, labels: Grid) -> Iterator[Point]:
    combinations = (itertools.product(*each.values()) for each in (grid, labels))
    for values, labelled in zip(*combinations, strict=True):
        document = source.ready(editor.scenario_at(dict(zip(grid, values, strict=True))))
        point = Point(dict(zip(grid, labelled, strict=True)), document)
        resolve(document, f"{source.place}, with {point}" if grid else source.place)
        yield point


def _baseline(table: Table, schemes: Grid, labels: Grid) -> dict[str, Any]:
    """Return the scheme named by `against`, or else the first, for each key that varies one."""
    varied = {key: each for key, each in schemes.items() if len(each) > 1}
    if "against" not in table.values:
        return {key: labels[key][0] for key in varied}
    wanted = checked_scheme(table.values["against"], f"{table.place}: against")
    if not any(wanted in each for each in varied.values()):
        table.refuse("against", "name one of two or more schemes that the grid varies")
    return {
        key: labels[key][each.index(wanted) if wanted in each else 0]
        for key, each in varied.items()
    }


def _varied(vary: Sequence[str] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(vary, Mapping):
        return dict(_flattened(plain_copy(vary)))
    options = [vary] if isinstance(vary, str) else vary
    if not isinstance(options, Sequence) or not all(isinstance(option, str) for option in options):
        raise BadInput(f'vary: {shown(vary)} is not usable; write {{"deadline": [1, 2, 5]}}')
    return dict(map(_parse_vary, options))


def _table_in(parent: Table, key: str, header: str) -> Table:
    values = parent.values.get(key, {})
    if not isinstance(values, dict):
        parent.refuse(key, f"must be a table; start it with the line {header}")
    return Table(values, f"{parent.place}: {key}")


def _flattened(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted `sensor.deadline` as a table within a table."""
    for key, value in values.items():
        if isinstance(value, dict) and not value.keys() & {"from", "to", "step", "uniform"}:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _parse_vary(option: str) -> tuple[str, Any]:
    key, _, text = (part.strip() for part in option.partition("="))
    if not key or not text:
        raise BadInput(f"--vary {option}: write KEY=A,B,... such as deadline=1,2,5")
    if span := SPAN.fullmatch(text):
        ends = {name: Decimal(end) for name, end in span.groupdict().items() if end}
        # Without a step, it moves by one in the last digit written.
        ends.setdefault(
            "step", Decimal(1).scaleb(min(int(e.as_tuple().exponent) for e in ends.values()))
        )
        kind = float if "." in text.replace("..", "") else int
        return key, {name: kind(end) for name, end in ends.items()}
    whole = _as_toml(f"[{text}]")
    return key, whole if isinstance(whole, list) else [_as_toml(v.strip()) for v in text.split(",")]


def _as_toml(text: str) -> Any:
    """Read a value as a file would, except that a bare word is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _values_of(grid: Table, key: str) -> list[Any]:
    values = grid.values[key]
    if isinstance(values, dict) and "uniform" not in values:
        values = _span(Table(values, f"{grid.place}: {key}"))
    if not isinstance(values, list) or not values:
        grid.refuse(key, "write a list of values, such as [1, 2, 5], or { from = 1, to = 10 }")
    if key == "name" or key.endswith(".name"):
        grid.refuse(key, "a name changes no result; remove it from the grid")
    if len({id(value) if isinstance(value, type) else repr(value) for value in values}) < len(
        values
    ):
        grid.refuse(key, "a value is listed twice; remove one")
    return values


def _span(table: Table) -> list[Any]:
    table.allow_only(("from", "to", "step"))
    given = table.required("from", 1), table.required("to", 10), table.values.get("step", 1)
    first = table.number("from", given[0], -(10**12), 10**12)
    last = table.number("to", given[1], first, 10**12)
    step = table.number("step", given[2], 1e-9, 10**12)
    count = math.floor((last - first) / step + 1e-9) + 1
    if count > MAX_RUNS:
        table.refuse("step", f"it makes {count:,} values; take a larger one")
    return [round(given[0] + given[2] * index, 12) for index in range(count)]
