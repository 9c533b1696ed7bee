"""A finished sweep as rows, tables and a plot."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.bounds.schedules import RATES
from tsra_host.errors import printable
from tsra_host.reports.cells import NOTHING
from tsra_host.studies.batch.runner import Study
from tsra_host.studies.intervals import CONFIDENCE, Estimate, mean_of
from tsra_host.studies.metrics import ENTRY_METRICS, METRICS, PACKET_METRICS, SHOWN
from tsra_host.studies.plots import LOG_AXIS_FROM, Panel, draw
from tsra_host.studies.sweep.file import Point, Sweep
from tsra_host.studies.tables import Row, as_text, fitted, is_number, write_csv

MOST_ROWS_SHOWN = 60
COMPARED = ("timely_throughput", "on_time", "delay_p99", "worst_battery_days")
OWN_COLUMNS = ("metric", "mean", "low", "high", "samples", "against", "group", "run_seed", "digest")


class SweepResults:
    """`summary`, `runs` and `differences` are lists of flat rows, as `pandas.DataFrame` takes.

    Iterating gives the rows of `summary`, and printing gives the tables of `tsra sweep`.
    """

    def __init__(self, sweep: Sweep, study: Study, reused: int = 0) -> None:
        self._sweep = sweep
        self._counts = {"runs": study.finished, "reused": reused}
        self._entries = _numbered([entry["name"] for entry in sweep.points[0].document["device"]])
        several = self._entries if len(self._entries) > 1 else []
        self._metrics = [*RATES, *(f"{name}.throughput" for name in several), *PACKET_METRICS]
        self._metrics += [f"{name}.{metric}" for name in several for metric in PACKET_METRICS]
        self._runs = [list(self._runs_at(point, study)) for point in sweep.points]
        # A scheme's key may have the name of a column.
        taken = {*OWN_COLUMNS, *self._runs[0][0]}
        self._columns = [f"{key}_set" if key in taken else key for key in sweep.grid]
        tables = [
            np.array([[r[m] for m in self._metrics] for r in runs], float) for runs in self._runs
        ]
        self._estimates = dict(enumerate(map(self._estimates_of, tables)))
        self._differences = {
            at: self._estimates_of(tables[at] - tables[baseline]) for at, baseline in self._pairs()
        }

    def records(self) -> list[Row]:
        """Return a row for each point and metric."""
        return self._rows(self._estimates)

    summary = property(records)

    @property
    def differences(self) -> list[Row]:
        """A row for each point and metric: its runs less the baseline's on the same seeds."""
        return self._rows(self._differences, against=self._baseline)

    @property
    def runs(self) -> list[Row]:
        return [self._grid_cells(at) | run for at, runs in enumerate(self._runs) for run in runs]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.records())

    def __repr__(self) -> str:
        parts = [self._table(*self.overview(), "summary")]
        if self._differences:
            compared = [metric for metric in self._telling_metrics() if metric in COMPARED]
            parts.append(f"Differences from {printable(self._baseline)}, seed by seed:")
            parts.append(self._table(*self._cells(self._differences, compared, "+"), "differences"))
        return "\n\n".join([*parts, self.method()])

    def as_json(self) -> dict[str, Any]:
        return self._counts | {"summary": self.summary, "differences": self.differences}

    def overview(self) -> tuple[list[str], list[list[str]]]:
        return self._cells(self._estimates, self._telling_metrics())

    def method(self) -> str:
        groups, seeds = self._sweep.groups, self._sweep.seeds
        if groups * seeds == 1:
            return "One run at each point; give --seeds or --groups for intervals."
        over = f"{groups:,} parameter groups" if groups > 1 else f"{seeds:,} seeds"
        return f"Means over {over}, with {CONFIDENCE:.0%} confidence intervals."

    def write(self, folder: Path, title: str) -> None:
        write_csv(folder / "summary.csv", self.summary)
        write_csv(folder / "runs.csv", self.runs)
        write_csv(folder / "differences.csv", self.differences)
        panels = [self._panel(metric) for metric in self._telling_metrics()]
        draw(folder / "sweep.png", f"{title}: {self.method()}", panels)

    @property
    def _baseline(self) -> str:
        return ", ".join(dict.fromkeys(self._sweep.against.values()))

    def _runs_at(self, point: Point, study: Study) -> Iterator[Row]:
        for number, job in enumerate(self._sweep.jobs_at(point)):
            result = study.result_of(job)
            entries = list(zip(self._entries, result["entries"], strict=True))
            run = {
                "group": number // self._sweep.seeds,
                "run_seed": job.document["seed"] + job.repeat,
            }
            run |= {key: result[key] for key in (*RATES, "digest")}
            for name, figures in entries:
                run[f"{name}.throughput"] = figures["throughput"]
                run |= {f"{name}.{key}_drawn": mean for key, mean in figures["drawn"].items()}
            run |= {key: result[key] for key in METRICS}
            for name, figures in entries if len(entries) > 1 else ():
                run |= {f"{name}.{key}": figures[key] for key in ENTRY_METRICS}
            yield run

    def _pairs(self) -> Iterator[tuple[int, int]]:
        """Yield each point that has another scheme, and the same point with the baseline."""
        points, against = self._sweep.points, dict(self._sweep.against)
        places = {repr(point.values): at for at, point in enumerate(points)}
        for at, point in enumerate(points):
            if (baseline := places[repr(point.values | against)]) != at:
                yield at, baseline

    def _estimates_of(self, runs: NDArray[np.float64]) -> dict[str, Estimate]:
        """The seeds of one group share its parameters, so groups are the independent samples."""
        if self._sweep.groups > 1:
            by_group = np.ma.masked_invalid(runs).reshape(self._sweep.groups, self._sweep.seeds, -1)
            runs = by_group.mean(axis=1).filled(np.nan)
        return dict(zip(self._metrics, map(mean_of, runs.T), strict=True))

    def _grid_cells(self, at: int) -> Row:
        values = self._sweep.points[at].values.values()
        return dict(zip(self._columns, json.loads(json.dumps([*values], default=str)), strict=True))

    def _rows(self, estimates: dict[int, dict[str, Estimate]], **extra: str) -> list[Row]:
        return [
            cells | {"metric": metric} | estimate.as_record()
            for at, by_metric in estimates.items()
            for cells in [self._grid_cells(at) | extra]
            for metric, estimate in by_metric.items()
        ]

    def _telling_metrics(self) -> list[str]:
        """Leave out what no run has, and the time awake of a fleet that never sleeps."""
        return [
            metric
            for metric in SHOWN
            if any(
                at[metric].samples and (metric != "awake" or at[metric].mean < 1)
                for at in self._estimates.values()
            )
        ]

    def _cells(
        self, estimates: dict[int, dict[str, Estimate]], metrics: list[str], sign: str = ""
    ) -> tuple[list[str], list[list[str]]]:
        rows = [
            [as_text(value) for value in self._sweep.points[at].values.values()]
            + [by[m].written(SHOWN[m].digits, sign) if by[m].samples else NOTHING for m in metrics]
            for at, by in estimates.items()
        ]
        return [*self._sweep.grid, *(SHOWN[metric].title for metric in metrics)], rows

    def _table(self, header: list[str], rows: list[list[str]], kind: str) -> str:
        hidden = len(rows[MOST_ROWS_SHOWN:])
        more = f"\n{hidden:,} more points are in the {kind}." if hidden else ""
        return fitted(header, rows[:MOST_ROWS_SHOWN], len(self._sweep.grid)) + more

    def _panel(self, metric: str) -> Panel:
        """The x axis is the numeric key with most values; the other keys make the curves."""
        grid = self._sweep.grid
        numeric = [key for key in grid if len(grid[key]) > 1 and all(map(is_number, grid[key]))]
        x_key = max(numeric or grid, key=lambda key: len(grid[key]), default="")
        others = [key for key in grid if key != x_key and len(grid[key]) > 1]
        curves: dict[str, dict[Any, Estimate]] = {}
        for point, estimates in zip(self._sweep.points, self._estimates.values(), strict=True):
            label = ", ".join(f"{key} = {as_text(point.values[key])}" for key in others)
            x = point.values.get(x_key, "")
            curves.setdefault(label, {})[x if numeric else as_text(x)] = estimates[metric]
        log_x = bool(numeric) and 0 < min(grid[x_key]) * LOG_AXIS_FROM <= max(grid[x_key])
        return Panel("", x_key, SHOWN[metric].axis_name, curves, log_x)


def _numbered(names: list[str]) -> list[str]:
    """Two entries may share a name, but their columns may not."""
    seen = Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return numbered
