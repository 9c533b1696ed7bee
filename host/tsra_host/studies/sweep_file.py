"""A sweep file: a scenario with a [sweep] table. docs/sweeps.md describes it."""

import itertools
import math
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tsra_host.errors import BadInput
from tsra_host.scenario import read_document, resolve
from tsra_host.scenario.table import Table, shown
from tsra_host.studies.jobs import Document, Job
from tsra_host.studies.sweep_keys import Editor

DEFAULT_SEEDS = 5
MAX_RUNS = 1_000_000
GROUP_STRIDE = MAX_RUNS  # between groups' seeds, so that no two runs of a point share one

Grid = dict[str, list[Any]]


class Point(NamedTuple):
    values: dict[str, Any]  # by grid key
    document: Document


class Sweep(NamedTuple):
    grid: Grid
    points: list[Point]
    groups: int
    seeds: int

    def jobs_at(self, point: Point) -> Iterator[Job]:
        """Yield each group's seeds in turn. Every point meets the same groups and seeds."""
        for group in range(self.groups):
            seed = int(point.document.get("seed", 1)) + GROUP_STRIDE * group
            for repeat in range(self.seeds):
                yield Job(point.document | {"seed": seed}, repeat=repeat)


def load_sweep(
    path: Path,
    vary: Sequence[str] = (),
    groups: int | None = None,
    seeds: int | None = None,
    slots: int | None = None,
) -> Sweep:
    """Read a file, and check the scenario at every point before anything runs."""
    document = read_document(path) | ({"slots": slots} if slots else {})
    table = _table_in(Table(document, str(path)), "sweep", "[sweep]")
    document.pop("sweep", None)
    table.allow_only(("grid", "groups", "seeds"))
    groups = table.whole("groups", groups or table.values.get("groups", 1), 1, MAX_RUNS)
    seeds = seeds or table.values.get("seeds", DEFAULT_SEEDS if groups == 1 else 1)
    seeds = table.whole("seeds", seeds, 1, MAX_RUNS)

    grid = _table_in(table, "grid", "[sweep.grid]")
    grid.values = dict(_flattened(grid.values)) | dict(map(_parse_vary, vary))
    grid.values = {key: _values_of(grid, key) for key in grid.values}
    if slots and "slots" in grid.values:
        grid.refuse("slots", "the grid varies it; leave out --slots")
    runs = groups * seeds * math.prod(map(len, grid.values.values()))
    if runs > MAX_RUNS:
        raise BadInput(f"{path}: {runs:,} runs are too many; the most is {MAX_RUNS:,}")

    _name_entries(document, str(path))
    editor = Editor(document, grid)
    points = []
    for combination in itertools.product(*grid.values.values()):
        values = dict(zip(grid.values, combination, strict=True))
        points.append(Point(values, editor.scenario_at(values)))
        where = ", ".join(f"{key} = {shown(value)}" for key, value in values.items())
        resolve(points[-1].document, f"{path}, with {where}" if where else str(path))
    return Sweep(grid.values, points, groups, seeds)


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
    if span := re.fullmatch(r"(\d{1,12})\.\.(\d{1,12})", text):
        return key, {"from": int(span[1]), "to": int(span[2])}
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
    if len(set(map(repr, values))) < len(values):
        grid.refuse(key, "a value is listed twice; remove one")
    return values


def _span(table: Table) -> list[Any]:
    table.allow_only(("from", "to", "step"))
    given = table.required("from", 1), table.required("to", 10), table.values.get("step", 1)
    first = table.number("from", given[0], 0, 10**12)
    last = table.number("to", given[1], first, 10**12)
    step = table.number("step", given[2], 1e-9, 10**12)
    count = math.floor((last - first) / step + 1e-9) + 1
    if count > MAX_RUNS:
        table.refuse("step", f"it makes {count:,} values; take a larger one")
    return [round(given[0] + given[2] * index, 12) for index in range(count)]


def _name_entries(document: Document, source: str) -> None:
    """Fix each default name, which would otherwise follow the scheme as the grid changes it."""
    entries = document.get("device")
    tables = [document, *entries] if entries and isinstance(entries, list) else [None]
    if not all(isinstance(t, dict) and isinstance(t.get("energy", {}), dict) for t in tables):
        resolve(document, source)  # which says what is wrong
    for number, entry in enumerate(document["device"], 1):
        table = Table(entry, f"{source}: device {number}")
        scheme = table.text("scheme", entry.get("scheme", "tsra"))
        entry["name"] = table.text("name", entry.get("name", scheme))
