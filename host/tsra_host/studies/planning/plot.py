"""A plan's one picture: losses and batteries by choice, and losses as the fleet grows."""

from pathlib import Path
from typing import Any

import numpy as np

from tsra_host.reports.cells import significant
from tsra_host.studies.planning.trials import Trial
from tsra_host.studies.plots import COLOURS, as_label, figure_in, plain_ticks

VERDICTS = {
    "yes": ("Meets the target", COLOURS[0], "o"),
    "unsure": ("Unsure", COLOURS[4], "D"),
    "no": ("Misses it", COLOURS[1], "X"),
}
LOSS_AXIS = "Packets not on time (%)"


def draw_plan(
    path: Path, title: str, target: float, trials: list[Trial], sizes: list[Trial]
) -> None:
    with figure_in(path, title, (12.5, max(4, 1.4 + 0.28 * len(trials)))) as figure:
        losses, batteries, growth = figure.subplots(1, 3, width_ratios=(1.1, 0.8, 1.2))
        rows = list(range(len(trials)))
        _draw_losses(losses, trials, rows, target, across=True)
        losses.set_yticks(rows, [as_label(trial.choice, 30) for trial in trials])
        losses.set(title="Losses", xlabel=LOSS_AXIS, ylim=(len(rows) - 0.5, -0.5))
        _draw_batteries(batteries, trials)
        batteries.set(yticks=[], ylim=losses.get_ylim())
        _draw_losses(growth, sizes, [trial.devices for trial in sizes], target, across=False)
        growth.axvline(trials[0].devices, color="black", lw=0.8, ls=":", label="This fleet")
        growth.set(title=f"Other fleets, {as_label(trials[0].choice, 30)}", xlabel="Devices")
        growth.set_ylabel(LOSS_AXIS)
        plain_ticks(growth.xaxis)
        growth.xaxis.get_major_locator().set_params(integer=True)
        legend = {
            label: handle
            for axes in (losses, growth)
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=6, frameon=False)


def _draw_losses(
    axes: Any, trials: list[Trial], places: list[int], target: float, across: bool
) -> None:
    """The scale is logarithmic, but linear near nothing, so that a loss of 0 has a place."""
    order = slice(None, None, -1 if across else 1)
    for trial, place in zip(trials, places, strict=True):
        label, colour, marker = VERDICTS[trial.meets]
        shares = [trial.on_time, trial.worst_entry_on_time, trial.low, trial.high]
        lost, worst, *ends = 100 * (1 - np.array(shares, float))
        axes.plot(*[[place, place], ends][order], color=colour, lw=1.2)
        axes.plot(*[place, lost][order], marker, color=colour, ms=5.5, label=label)
        if worst > lost:
            axes.plot(*[place, worst][order], "+", color="black", ms=6, label="Worst entry")
    allowed = 100 * (1 - target)
    (axes.axvline if across else axes.axhline)(
        allowed, color="black", lw=1, ls="--", label="Target"
    )
    linear_below = 10.0 ** np.floor(np.log10(allowed) - 1.5)
    (axes.set_xscale if across else axes.set_yscale)("symlog", linthresh=linear_below, linscale=0.5)
    (axes.set_xlim if across else axes.set_ylim)(-0.3 * linear_below, 130)
    plain_ticks(axes.xaxis if across else axes.yaxis)


def _draw_batteries(axes: Any, trials: list[Trial]) -> None:
    if any(trial.worst_battery_days for trial in trials):
        lengths = [trial.worst_battery_days or 0 for trial in trials]
        axes.set(title="Worst battery life", xlabel="Days")
    else:
        lengths = [100 * (trial.awake or 0) for trial in trials]
        axes.set(title="Radio on", xlabel="Share of slots (%)")
    colours = [VERDICTS[trial.meets][1] for trial in trials]
    bars = axes.barh(range(len(trials)), lengths, 0.6, color=colours)
    axes.bar_label(bars, [*map(significant, lengths)], padding=3, fontsize=8)
    axes.margins(x=0.2)
    plain_ticks(axes.xaxis)
