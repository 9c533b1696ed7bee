"""Tries every choice, picks one, and looks for the largest fleet with which it meets the target."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tsra_host.errors import BadInput
from tsra_host.scenario.sections.table import Table
from tsra_host.studies.batch.jobs import Job
from tsra_host.studies.batch.runner import Study, Workers
from tsra_host.studies.batch.store import Store, open_store
from tsra_host.studies.documents import DocumentLike, plain_copy, source_of
from tsra_host.studies.planning.advice import Advice
from tsra_host.studies.planning.choices import Choice, Fleet
from tsra_host.studies.planning.trials import Trial, trial_of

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
        trials = sorted(bench.trials(choices, fleet.size), key=_rank)
        best = trials[0]
        if not best.packets:
            raise BadInput(f"{source.place}: no packet falls in the window; raise slots or window")
        most = min(fleet.largest_size, int(up_to * fleet.size))
        sizes = _search(best, len(fleet.planned), most, lambda n: bench.trials([best.choice], n)[0])
    advice = Advice(fleet, target, seeds, trials, sizes)
    if folder:
        advice.write(folder, source.name)
    return advice


class Bench:
    def __init__(
        self, fleet: Fleet, target: float, seeds: int, store: Store, workers: Workers
    ) -> None:
        self._fleet = fleet
        self._target = target
        self._seeds = seeds
        self._store = store
        self._workers = workers

    def trials(self, choices: Sequence[Choice], size: int) -> list[Trial]:
        runs = [(choice, self._fleet.jobs(choice, self._seeds, size)) for choice in choices]

        def place_of(job: Job) -> str:
            choice = next(choice for choice, jobs in runs if job in jobs)
            return f"{choice}, {size:,} devices, seed {job.document['seed']}"

        study = Study((job for _, jobs in runs for job in jobs), self._store, place_of)
        self._workers.finish(study, f"runs with {size:,} devices")
        return [
            trial_of(self._fleet, choice, [*map(study.result_of, jobs)], self._target)
            for choice, jobs in runs
        ]


def _listed(given: Any) -> list[Any]:
    return listed if isinstance(listed := plain_copy(given), list) else [given]


def _rank(trial: Trial) -> tuple[Any, ...]:
    """Those that meet the target come first, the longest-lived ahead; then the nearest misses."""
    if trial.meets == "yes":
        return 0, trial.drain
    return 1, -(trial.worst_entry_on_time or 0), trial.drain


def _search(first: Trial, least: int, most: int, trial_with: Callable[[int], Trial]) -> list[Trial]:
    """Double or halve the fleet until the verdict turns, then close in. Return each size tried."""
    trials = {first.devices: first}
    while first.meets != "unsure":  # a smaller fleet has fewer packets, and is no surer
        good = max((size for size, trial in trials.items() if trial.meets == "yes"), default=0)
        bad = min((size for size, trial in trials.items() if trial.meets != "yes"), default=0)
        if good and bad:
            size = round(math.sqrt(good * bad)) if bad > CLOSE_ENOUGH * good else good
        else:
            size = max(good, min(most, 2 * good)) if good else max(least, bad // 2)
        if size in trials:
            break
        trials[size] = trial_with(size)
    by_devices = {trial.devices: trial for trial in trials.values()}
    return [by_devices[devices] for devices in sorted(by_devices)]
