"""Means and ratios with 95% confidence intervals, from independent samples."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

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

    def written(self, digits: int, sign: str = "") -> str:
        margin = "" if math.isnan(self.margin) else f" ± {self.margin:.{digits}f}"
        return f"{self.mean:{sign}.{digits}f}{margin}"

    def as_record(self) -> dict[str, float | None]:
        """Return plain values, with None for what is not known."""
        figures = {"mean": self.mean, "low": self.low, "high": self.high, "samples": self.samples}
        return {key: None if math.isnan(value) else value for key, value in figures.items()}

    def rescaled(self, factor: float, offset: float = 0) -> "Estimate":
        return Estimate(self.mean * factor + offset, self.margin * abs(factor), self.samples)


def mean_of(samples: ArrayLike | list[float | None]) -> Estimate:
    """Student's t interval. Samples that are None or NaN are left out."""
    from scipy.special import stdtrit

    values = np.asarray(samples, float)
    values = values[~np.isnan(values)]
    count = len(values)
    if count < 2:
        return Estimate(float(values[0]) if count else math.nan, math.nan, count)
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


def share_limits(shares: Estimate, successes: int, trials: int) -> tuple[float, float]:
    """Korn and Graubard's interval for a share of trials that come in runs.

    It is Clopper and Pearson's, for as many independent trials as the runs' own `shares` are worth.
    """
    from scipy.special import betaincinv, ndtri

    tail, share = (1 - CONFIDENCE) / 2, successes / max(1, trials)
    worth = float(trials)
    if shares.margin > 0:
        worth = min(worth, share * (1 - share) * (ndtri(tail) / shares.margin) ** 2)
    good, bad = share * worth, (1 - share) * worth
    low = betaincinv(good, bad + 1, tail) if good else 0
    high = betaincinv(good + 1, bad, 1 - tail) if bad else 1
    return float(low), float(high)
