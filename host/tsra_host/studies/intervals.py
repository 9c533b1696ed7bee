"""Means and ratios with 95% confidence intervals, from independent samples."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    mean: float
    margin: float  # half the interval; NaN for a single sample
    samples: int

    @property
    def low(self) -> float:
        return self.mean - self.margin

    @property
    def high(self) -> float:
        return self.mean + self.margin

    def written(self, digits: int) -> str:
        margin = "" if math.isnan(self.margin) else f" ± {self.margin:.{digits}f}"
        return f"{self.mean:.{digits}f}{margin}"

    def rescaled(self, factor: float, offset: float = 0) -> "Estimate":
        return Estimate(self.mean * factor + offset, self.margin * abs(factor), self.samples)


def mean_of(samples: ArrayLike) -> Estimate:
    """Student's t interval."""
    values = np.asarray(samples, float)
    count = len(values)
    if count < 2:
        return Estimate(float(values.mean()), math.nan, count)
    quantile = stdtrit(count - 1, (1 + CONFIDENCE) / 2)
    margin = quantile * values.std(ddof=1) / math.sqrt(count)
    return Estimate(float(values.mean()), float(margin), count)


def ratio_of(numerators: ArrayLike, denominators: ArrayLike) -> Estimate:
    """The ratio of the means of paired samples, with an interval by the delta method."""
    above, below = np.asarray(numerators, float), np.asarray(denominators, float)
    if not below.mean():
        return Estimate(math.nan, math.nan, len(below))
    ratio = float(above.mean() / below.mean())
    return Estimate(ratio, mean_of((above - ratio * below) / below.mean()).margin, len(below))
