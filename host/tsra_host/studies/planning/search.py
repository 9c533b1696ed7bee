"""Tries every choice, picks one, and looks for the largest fleet with which it meets the target."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tsra_host.errors import BadInput
from tsra_host.scenario.sections.table import Table
from tsra_host.studies.batch.runner import Workers
from tsra_host.studies.batch.store import open_store
from tsra_host.studies.documents import DocumentLike, plain_copy, source_of
from tsra_host.studies.planning.advice import Advice
from tsra_host.studies.planning.bench import Bench
from tsra_host.studies.planning.choices import Fleet
from tsra_host.studies.planning.trials import Trial

DEFAULT_TARGET = 0.99
DEFAULT_SEEDS = 10
DEFAULT_UP_TO = 100
MAX_SEEDS = 10_000
CLOSE_ENOUGH = 1.05  # the ratio of the smallest size that fails to the largest that does not


def plan(
    scenario: DocumentLike,
    on_time: float = DEFAULT_TARGET,
    *,
    schemes: Sequence[str | type] = (),
    keep: Sequence[str] | None = None,
    up_to: float = DEFAULT_UP_TO,
    seeds: int = DEFAULT_SEEDS,
    seed: int | None = None,
    slots: int | None = None,
    window: int | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    try_all: bool = False,
) -> Advice:
    """Find how to run a scenario, a file or a dict, so that a share of its packets is on time.

    A scheme may be a class. Nothing is written unless `out` names a folder. The arguments are the
    options of `tsra plan`.
    """
    given = Table(plain_copy({"on_time": on_time, "up_to": up_to, "seeds": seeds}), "argument")
    target = given.number("on_time", given.values["on_time"], 0, 1)
    if target in (0, 1):
        given.refuse("on_time", "write a share between 0 and 1 that runs can show, such as 0.999")
    up_to = given.number("up_to", given.values["up_to"], 1, 10**6)
    seeds = given.whole("seeds", given.values["seeds"], 1, MAX_SEEDS)
    source = source_of(scenario, seed=seed, slots=slots, window=window)
    fleet = Fleet(source, None if keep is None else _listed(keep))
    choices = fleet.choices(_listed(schemes))
    folder = None if out is None else Path(out)
    with open_store(folder) as store:
        bench = Bench(fleet, target, seeds, store, Workers(jobs, scheduler, not progress))
        trials, left_out = bench.compare(choices, try_all)
        if not trials[0].packets:
            raise BadInput(f"{source.place}: no packet falls in the window; raise slots or window")
        most = min(fleet.largest_size, int(up_to * fleet.size))
        best, sizes = _roomiest(bench, trials, range(len(fleet.planned), most + 1))
    tied = [trial for trial in trials if trial is not best and trial.ties_with(trials[0])]
    trials.sort(key=lambda trial: trial is not best)
    advice = Advice(fleet, target, seeds, trials, sizes, tied, left_out)
    if folder:
        advice.write(folder, source.name)
    return advice


def _listed(given: Any) -> list[Any]:
    return listed if isinstance(listed := plain_copy(given), list) else [given]


def _roomiest(bench: Bench, trials: list[Trial], sizes: range) -> tuple[Trial, list[Trial]]:
    """Of the choices that tie for first, return the one that grows furthest, and its sizes."""
    best, found = trials[0], _search(bench, trials[:1], sizes)
    for rival in (trial for trial in trials[1:] if trial.ties_with(trials[0])):
        limit = next((trial.devices for trial in found if trial.meets != "yes"), None)
        if limit and (beyond := bench.resized(rival.choice, limit)).meets == "yes":
            best, found = rival, _search(bench, [rival, beyond], sizes)
    return best, found


def _stride(trial: Trial, target: float) -> int:
    """A fleet that is far from its limit may grow by more in one step."""
    return 5 if 1 - (trial.worst_entry_on_time or 0) < (1 - target) / 100 else 2


def _search(bench: Bench, known: list[Trial], sizes: range) -> list[Trial]:
    """Double or halve the fleet until the verdict turns, then close in. Return each size tried."""
    first, least, most = known[0], sizes.start, sizes.stop - 1
    trials = {trial.devices: trial for trial in known}
    while first.meets != "unsure":  # a smaller fleet has fewer packets, and is no surer
        good = max((size for size, trial in trials.items() if trial.meets == "yes"), default=0)
        bad = min((size for size, trial in trials.items() if trial.meets != "yes"), default=0)
        if good and bad:
            size = round(math.sqrt(good * bad)) if bad > CLOSE_ENOUGH * good else good
        else:
            size = (
                max(good, min(most, _stride(trials[good], bench.target) * good))
                if good
                else max(least, bad // 2)
            )
        if size in trials:
            break
        trials[size] = bench.resized(first.choice, size)
    by_devices = {trial.devices: trial for trial in trials.values()}
    return [by_devices[devices] for devices in sorted(by_devices)]
