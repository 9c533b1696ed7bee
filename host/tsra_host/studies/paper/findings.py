"""What an experiment gives back: panels to draw, claims to judge, and tables."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tsra_host.studies.intervals import Estimate
from tsra_host.studies.paper.series import THROUGHPUT, Sample, Series
from tsra_host.studies.paper.sizes import Size
from tsra_host.studies.plots import Panel

CLOSE = 0.1  # of the published figure


class Claim(NamedTuple):
    text: str
    published: str
    ours: str
    sample: str
    verdict: str


class Listing(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Findings(NamedTuple):
    panels: Sequence[Panel]
    claims: Sequence[Claim]
    listings: Sequence[Listing] = ()


Plan = dict[str, Series]
Data = dict[str, Sample]


class Experiment(NamedTuple):
    title: str
    plan: Callable[[Size], Plan]
    report: Callable[[Data, Size], Findings]


def higher(sample: Sample, other: Sample, metric: str = THROUGHPUT) -> Estimate:
    """Return by how many per cent the first mean is above the second."""
    return sample.over(other, metric).rescaled(100, -100)


def lower(sample: Sample, other: Sample, metric: str = THROUGHPUT) -> Estimate:
    return higher(sample, other, metric).rescaled(-1)


def counted(estimate: Estimate, noun: str) -> str:
    return f"{estimate.samples:,} {noun}{'s' * (estimate.samples != 1)}"


def figure_claim(
    text: str, published: str, ours: Estimate, noun: str = "group", close: float = CLOSE
) -> Claim:
    """Judge a published number, written as it was published. One with % is a difference."""
    unit = "%" * published.endswith("%")
    number = published.rstrip("%")
    value, digits = float(number), len(number.partition(".")[2])
    miss = abs(ours.mean - value)
    vague = ours.margin > abs(value) / 2  # so that a near miss would be luck
    if miss <= close * abs(value) + 0.5 * 10**-digits and not vague:
        verdict = "holds"
    elif miss <= ours.margin:
        verdict = "within the interval"
    elif unit and ours.mean * value > 0 and not abs(ours.mean) <= ours.margin:
        verdict = "same sign, larger" if abs(ours.mean) > abs(value) else "same sign, smaller"
    else:
        verdict = "differs"
    return Claim(text, published, ours.written(digits) + unit, counted(ours, noun), verdict)


def limit_claim(
    text: str,
    published: str,
    ours: Estimate,
    least: float = -math.inf,
    most: float = math.inf,
    noun: str = "group",
    unit: str = "%",
) -> Claim:
    """Judge a claim in words, by whether the interval lies between two limits."""
    if least <= ours.low and ours.high <= most:
        verdict = "holds"
    else:
        verdict = "differs" if ours.high < least or ours.low > most else "undecided"
    return Claim(
        text, published, ours.written(2 if unit else 3) + unit, counted(ours, noun), verdict
    )
