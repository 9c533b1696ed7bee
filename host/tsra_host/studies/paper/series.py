"""A curve's runs, and what they measured. A cell is a point on the x axis and a parameter group."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.studies.batch.jobs import Document, Job, Result
from tsra_host.studies.intervals import Estimate, mean_of, ratio_of
from tsra_host.studies.paper.sizes import SLOTS, Size

THROUGHPUT = "timely_throughput"
ENOUGH_GROUPS = 10  # for a point of a curve to stand alone
POOLED_POINTS = 5

Cell = tuple[float, int]
Series = dict[Cell, Job]
Length = dict[str, int]  # a scenario's slots and window


def grid(points: Iterable[float], groups: int) -> list[Cell]:
    return [(x, group) for x in points for group in range(groups)]


def scattered(points: Sequence[float], step: int, groups: int, population: int) -> list[Cell]:
    """Give each point groups of its own, so that a mean along the curve meets many groups."""
    stride = population // len(points)
    return [
        (points[index], (index * stride + group) % population)
        for index in range(0, len(points), step)
        for group in range(groups)
    ]


def series(
    cells: Iterable[Cell],
    scenario: Callable[[Any, int], Document],
    length: Length,
    kind: str = "run",
    bins: int = 0,
) -> Series:
    return {cell: Job(scenario(*cell) | length, kind, bins) for cell in cells}


def whole_run(size: Size) -> Length:
    return {"slots": size.slots}


def last_tenth(size: Size) -> Length:
    return {"slots": size.slots, "window": size.slots // 10}


def long_run(size: Size) -> Length:
    return {"slots": size.long_slots, "window": size.long_slots // 100}


def baseline_run(size: Size, usual: Length) -> Length:
    """A shortened run counts its second half only, so a slow start does not weigh on a baseline."""
    if size.baseline_slots == SLOTS:
        return usual
    return {"slots": size.baseline_slots, "window": size.baseline_slots // 2}


class Sample(dict[Cell, Result]):
    """The results of a series."""

    def at(self, *points: float) -> "Sample":
        return Sample({cell: result for cell, result in self.items() if cell[0] in points})

    def moved_to(self, *points: float) -> "Sample":
        """Return one point's results as if they were those of each of the given points."""
        return Sample({(x, group): result for x in points for (_, group), result in self.items()})

    def during(self, start: float, end: float) -> "Sample":
        """Take the throughput from another part of each run, given in shares of its length."""
        parts = Sample()
        for cell, result in self.items():
            bins = len(result["timeline"])
            stretch = result["timeline"][round(start * bins) : round(end * bins)]
            parts[cell] = {THROUGHPUT: sum(stretch) / len(stretch)}
        return parts

    def split(self) -> dict[float, "Sample"]:
        parts: dict[float, Sample] = defaultdict(Sample)
        for cell, result in self.items():
            parts[cell[0]][cell] = result
        return dict(parts)

    def column(self, metric: str) -> NDArray[np.float64]:
        return np.array([result[metric] for result in self.values()], float)

    def mean(self, metric: str = THROUGHPUT) -> Estimate:
        return mean_of(self._by_group(self, metric))

    def curve(self, metric: str = THROUGHPUT) -> dict[float, Estimate]:
        return {x: part.mean(metric) for x, part in self.split().items()}

    def over_time(self, slots: int) -> dict[float, Estimate]:
        """Return throughput by the slot at which each stretch of the timeline ends."""
        stretches = self.column("timeline").T
        return {slots * (n + 1) / len(stretches): mean_of(row) for n, row in enumerate(stretches)}

    def over(self, other: "Sample", metric: str = THROUGHPUT) -> Estimate:
        """Return the ratio of the two means, over the cells that both have."""
        shared = [cell for cell in self if cell in other]
        return ratio_of(self._by_group(shared, metric), other._by_group(shared, metric))

    def _by_group(self, cells: Iterable[Cell], metric: str) -> list[float]:
        """Runs of one group at different points are not independent, so they count as one."""
        values = defaultdict(list)
        for cell in cells:
            values[cell[1]].append(self[cell][metric])
        return [sum(alike) / len(alike) for alike in values.values()]


def anchored(few: Sample, beside_few: Sample, many: Sample) -> dict[float, Estimate]:
    """Put a scheme that ran on few groups on the scale of one that ran on those and on many.

    Groups differ far more than schemes do, so plain means over different groups would mislead.
    Where a point has very few groups, it pools its ratio with those of its neighbours.
    """
    level, points = many.curve(), list(few.split())
    thin = len(few) < ENOUGH_GROUPS * len(points)
    width = math.ceil(len(points) / POOLED_POINTS) if thin else 1
    curve = {}
    for start in range(0, len(points), width):
        band = points[start : start + width]
        middle = band[(len(band) - 1) // 2]
        curve[middle] = few.at(*band).over(beside_few).rescaled(level[middle].mean)
    return curve
