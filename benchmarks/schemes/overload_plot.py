"""Throughput against fairness: a dot for each parameter group, and a large one for the mean."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray

from tsra_host.studies.plots import AXIS_NAMES, COLOURS

Samples = dict[str, NDArray[Any]]

MARKERS = "osD^vPX"


def draw(path: Path, fleets: dict[int, dict[str, Samples]]) -> None:
    figure = Figure((3.7 * len(fleets), 4.1), layout="constrained")
    panels = figure.subplots(1, len(fleets), sharey=True, squeeze=False)[0]
    for axes, (devices, schemes) in zip(panels, fleets.items(), strict=True):
        for (scheme, samples), colour, marker in zip(
            schemes.items(), COLOURS, MARKERS, strict=False
        ):
            x, y = samples["fairness"], samples["timely_throughput"]
            axes.scatter(x, y, s=7, color=colour, alpha=0.3, linewidths=0)
            look = {"color": colour, "marker": marker, "edgecolors": "black", "linewidths": 0.7}
            axes.scatter(x.mean(), y.mean(), s=60, label=scheme, zorder=3, **look)
        axes.set(title=f"{devices:,} devices", xlabel=AXIS_NAMES["fairness"])
        axes.set(xlim=(-0.05, 1.03), ylim=(-0.03, 1.04))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel(AXIS_NAMES["timely_throughput"])
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
