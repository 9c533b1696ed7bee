"""Curves with confidence intervals, side by side in one PNG file."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tsra_host.analysis.exports import whole_file
from tsra_host.errors import printable
from tsra_host.studies.intervals import Estimate
from tsra_host.studies.metrics import SHOWN

Curve = Mapping[Any, Estimate]

# Okabe and Ito's palette, which survives colour blindness, then a grey, a brown and a purple.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#999999", "#8C564B", "#5E3C99"),
)
MARKERS = "osD^v"
PANEL_INCHES = (4.6, 3.3)
MOST_MARKED_POINTS = 30
MOST_IN_LEGEND = 24
LABEL_LENGTH = 60
LOG_AXIS_FROM = 50  # the ratio of the largest value to the smallest
AXIS_NAMES = {metric: shown.axis_name for metric, shown in SHOWN.items()}


class Panel(NamedTuple):
    title: str
    x_name: str
    y_name: str
    curves: Mapping[str, Curve]  # text on the x axis makes categories
    log_x: bool = False
    bars: bool = False
    anchor: str | None = None  # a curve drawn bare, since the others' intervals are relative to it


@contextmanager
def figure_in(path: Path, title: str, inches: tuple[float, float]) -> Iterator[Any]:
    """Yield a figure whose text is never read as mathematics, then save it."""
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 9}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(inches, layout="constrained")
        figure.suptitle(as_label(title, 2 * LABEL_LENGTH), fontweight="bold")
        yield figure
        for axes in figure.axes:
            axes.grid(alpha=0.25)
            axes.set_axisbelow(True)
            axes.spines[["top", "right"]].set_visible(False)
        with whole_file(path) as file:
            figure.savefig(file, format="png", dpi=100)


def plain_ticks(axis: Any) -> None:
    from matplotlib.ticker import FuncFormatter, NullFormatter

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 10):,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def draw(path: Path, title: str, panels: Sequence[Panel], regulars: Sequence[str] = ()) -> None:
    """The curves named in `regulars` look the same in every figure."""
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    labels = list(dict.fromkeys(label for panel in panels for label in panel.curves))
    styles = _styles(labels, regulars)
    listed = [label for label in labels if label][:MOST_IN_LEGEND]
    width = max(6.4, PANEL_INCHES[0] * columns)
    across = max(1, int(width / (0.7 + 0.075 * max(map(len, map(as_label, listed)), default=0))))
    height = PANEL_INCHES[1] * rows + 0.5 + 0.22 * math.ceil(len(listed) / across)
    with figure_in(path, title, (width, height)) as figure:
        handles: dict[str, Any] = {}
        for index, panel in enumerate(panels):
            handles |= _draw_panel(figure.add_subplot(rows, columns, index + 1), panel, styles)
        if listed:
            legend = figure.legend(
                [handles[label] for label in listed],
                ["curve"] * len(listed),
                loc="outside lower center",
                ncols=across,
                frameon=False,
            )
            for text, label in zip(legend.get_texts(), listed, strict=True):
                text.set_text(as_label(label))  # a label that starts with _ would have been dropped


def _styles(labels: Sequence[str], regulars: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Other curves take the looks that this figure's regulars leave free."""
    taken = {label: regulars.index(label) for label in labels if label in regulars}
    free = (number for number in itertools.count() if number not in taken.values())
    numbers = {label: taken[label] if label in taken else next(free) for label in labels}
    return {
        label: (COLOURS[n % len(COLOURS)], MARKERS[(n + n // len(COLOURS)) % len(MARKERS)])
        for label, n in numbers.items()
    }


def as_label(text: object, most: int = LABEL_LENGTH) -> str:
    whole = printable(text)
    return whole if len(whole) <= most else whole[: most - 1] + "…"


def _draw_panel(axes: Any, panel: Panel, styles: dict[str, tuple[str, str]]) -> dict[str, Any]:
    from matplotlib.ticker import MaxNLocator

    points = list(dict.fromkeys(x for curve in panel.curves.values() for x in curve))
    named = any(isinstance(x, str) for x in points)
    handles = {}
    for number, (label, curve) in enumerate(panel.curves.items()):
        colour, marker = styles[label]
        order = list(curve) if named else sorted(curve)
        xs = np.array([points.index(x) for x in order] if named else order, float)
        means, margins = np.array([curve[x][:2] for x in order]).T
        if label == panel.anchor:
            margins[:] = 0
        if named:
            room = 0.8 if panel.bars else 0.3
            xs += room * ((number + 0.5) / len(panel.curves) - 0.5)
        if panel.bars:
            handles[label] = axes.bar(xs, means, 0.75 / len(panel.curves), color=colour)
            axes.bar_label(handles[label], [f"{y:,.{int(y < 100)}f}" for y in means], fontsize=8)
        elif len(xs) > MOST_MARKED_POINTS:
            (handles[label],) = axes.plot(xs, means, color=colour, linewidth=1.2)
            axes.fill_between(xs, means - margins, means + margins, color=colour, alpha=0.15, lw=0)
        else:
            line = "" if named else "-"
            (handles[label],) = axes.plot(xs, means, marker + line, color=colour, ms=3.5, lw=1.2)
            axes.errorbar(xs, means, margins, fmt="none", color=colour, alpha=0.45, linewidth=1)
    axes.set(
        title=as_label(panel.title), xlabel=as_label(panel.x_name), ylabel=as_label(panel.y_name)
    )
    heights = [point.mean for curve in panel.curves.values() for point in curve.values()]
    if panel.bars and 0 < min(heights) * LOG_AXIS_FROM <= max(heights):
        axes.set_yscale("log")
    axes.margins(y=0.12)
    if named:
        tilt = {"rotation": 25, "ha": "right"} if sum(len(str(x)) for x in points) > 45 else {}
        axes.set_xticks(range(len(points)), [as_label(x, 25) for x in points], **tilt)
        axes.set_xlim(-0.5, len(points) - 0.5)
    elif panel.log_x:
        axes.set_xscale("log")
    elif all(x == int(x) for x in points):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    for axis in [axes.yaxis] if named else [axes.xaxis, axes.yaxis]:
        plain_ticks(axis)
    return handles
