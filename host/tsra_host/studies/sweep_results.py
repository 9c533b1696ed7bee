"""A finished sweep as tables and a plot."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tsra_host.bounds.schedules import RATES
from tsra_host.records.exports import csv_text, write_whole
from tsra_host.studies.intervals import CONFIDENCE, Estimate, mean_of
from tsra_host.studies.plots import AXIS_NAMES, LOG_AXIS_FROM, Panel, draw
from tsra_host.studies.runner import Study
from tsra_host.studies.sweep_file import Point, Sweep


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


class SweepResults:
    def __init__(self, sweep: Sweep, study: Study) -> None:
        self._sweep = sweep
        self._runs = [list(self._runs_at(point, study)) for point in sweep.points]
        names = dict.fromkeys(entry["name"] for entry in sweep.points[0].document["device"])
        by_entry = [f"{name}.throughput" for name in names] if len(names) > 1 else []
        self._estimates = [
            {
                metric: self._estimate([run[metric] for run in runs])
                for metric in (*RATES, *by_entry)
            }
            for runs in self._runs
        ]

    def method(self) -> str:
        groups, seeds = self._sweep.groups, self._sweep.seeds
        if groups * seeds == 1:
            return "One run at each point; give --seeds or --groups for intervals."
        over = f"{groups:,} parameter groups" if groups > 1 else f"{seeds:,} seeds"
        return f"Means over {over}, with {CONFIDENCE:.0%} confidence intervals."

    def records(self) -> list[dict[str, Any]]:
        """Return a row for each point and metric."""
        return [
            {
                **point.values,
                "metric": metric,
                "mean": estimate.mean,
                "low": None if math.isnan(estimate.margin) else estimate.low,
                "high": None if math.isnan(estimate.margin) else estimate.high,
                "samples": estimate.samples,
            }
            for point, estimates in zip(self._sweep.points, self._estimates, strict=True)
            for metric, estimate in estimates.items()
        ]

    def overview(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            [*map(as_text, point.values.values()), *(estimates[rate].written(3) for rate in RATES)]
            for point, estimates in zip(self._sweep.points, self._estimates, strict=True)
        ]
        return [*self._sweep.grid, "Throughput", "Power", "Fairness", "Served"], rows

    def write(self, folder: Path, title: str) -> None:
        write_whole(folder / "summary.csv", _csv(self.records()))
        write_whole(folder / "runs.csv", _csv([run for runs in self._runs for run in runs]))
        draw(folder / "sweep.png", f"{title}: {self.method()}", [self._panel(r) for r in RATES])

    def _runs_at(self, point: Point, study: Study) -> Iterator[dict[str, Any]]:
        for number, job in enumerate(self._sweep.jobs_at(point)):
            result = study.result_of(job)
            run = {
                **point.values,
                "group": number // self._sweep.seeds,
                "run_seed": job.document["seed"] + job.repeat,
                **{key: result[key] for key in (*RATES, "digest")},
            }
            for entry, figures in zip(job.document["device"], result["entries"], strict=True):
                for key, value in figures.items():
                    drawn = "" if key == "throughput" else "_drawn"
                    run[f"{entry['name']}.{key}{drawn}"] = value
            yield run

    def _estimate(self, values: list[float]) -> Estimate:
        """The seeds of one group share its parameters, so groups are the independent samples."""
        if self._sweep.groups == 1:
            return mean_of(values)
        return mean_of(np.reshape(values, (self._sweep.groups, -1)).mean(axis=1))

    def _panel(self, rate: str) -> Panel:
        """The x axis is the numeric key with most values; the other keys make the curves."""
        grid = self._sweep.grid
        numeric = [key for key in grid if len(grid[key]) > 1 and all(map(is_number, grid[key]))]
        x_key = max(numeric or grid, key=lambda key: len(grid[key]), default="")
        others = [key for key in grid if key != x_key and len(grid[key]) > 1]
        curves: dict[str, dict[Any, Estimate]] = {}
        for point, estimates in zip(self._sweep.points, self._estimates, strict=True):
            label = ", ".join(f"{key} = {as_text(point.values[key])}" for key in others)
            x = point.values.get(x_key, "")
            curves.setdefault(label, {})[x if numeric else as_text(x)] = estimates[rate]
        log_x = bool(numeric) and 0 < min(grid[x_key]) * LOG_AXIS_FROM <= max(grid[x_key])
        return Panel("", x_key, AXIS_NAMES[rate], curves, log_x)


def _csv(records: list[dict[str, Any]]) -> str:
    header = list(dict.fromkeys(key for record in records for key in record))
    cells = ([record.get(key) for key in header] for record in records)
    rows = ([v if v is None or is_number(v) else as_text(v) for v in row] for row in cells)
    return csv_text(header, rows)
