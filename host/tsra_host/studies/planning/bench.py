"""Runs the trials of a plan, and spares the long runs that could not change its advice."""

import itertools
import sys
from collections.abc import Sequence

from tsra_host.studies.batch.costs import as_duration
from tsra_host.studies.batch.jobs import Job
from tsra_host.studies.batch.runner import Study, Workers
from tsra_host.studies.batch.store import Store
from tsra_host.studies.planning.choices import Choice, Fleet
from tsra_host.studies.planning.trials import TIE, Trial, trial_of

LONG_S = 10  # of work on one core
LONG_RUN_S = 0.25
FEW_SEEDS = 3


class Bench:
    def __init__(
        self, fleet: Fleet, target: float, seeds: int, store: Store, workers: Workers
    ) -> None:
        self._fleet = fleet
        self.target = target
        self._seeds = seeds
        self._store = store
        self._workers = workers

    def compare(self, choices: Sequence[Choice], try_all: bool) -> tuple[list[Trial], list[Choice]]:
        """Return the trials in rank order, and the choices that were left out."""
        runs = self._seeds * len(self._fleet.nack_losses)
        later = [choice for choice in choices if choice.sleep is False]
        if try_all or runs * sum(choice.seconds for choice in later) < LONG_S:
            later = []
        first = [choice for choice in choices if choice not in later]
        trials = self._trials(first, self._fleet.size, self._seeds)
        left_out = [c for c in later if any(self._beats_awake(trial, c) for trial in trials)]
        rest = [choice for choice in later if choice not in left_out]
        trials += self._trials(rest, self._fleet.size, self._seeds)
        return sorted(trials, key=lambda trial: trial.rank), left_out

    def resized(self, choice: Choice, size: int) -> Trial:
        """A large fleet has so many packets that a few seeds often leave no doubt."""
        if self._seeds > FEW_SEEDS and self._fleet.seconds(choice, size) > LONG_RUN_S:
            (trial,) = self._trials([choice], size, FEW_SEEDS)
            if trial.meets == "yes" or trial.high < self.target:
                return trial
        return self._trials([choice], size, self._seeds)[0]

    def _beats_awake(self, trial: Trial, awake: Choice) -> bool:
        if trial.meets != "yes" and trial.on_time != 1:  # losing nothing, it lacks only packets
            return False
        if trial.worst_battery_days:
            return self._fleet.most_days_awake(awake) < (1 - TIE) * trial.worst_battery_days
        return (trial.awake or 0) < 1 - TIE

    def _trials(self, choices: Sequence[Choice], size: int, seeds: int) -> list[Trial]:
        """Each choice is judged by the worse of its readings of a collision."""
        fleet = self._fleet
        runs = [
            (choice, loss, fleet.jobs(choice, seeds, size, loss))
            for choice, loss in itertools.product(choices, fleet.nack_losses)
        ]

        def place_of(job: Job) -> str:
            choice = next(choice for choice, _, jobs in runs if job in jobs)
            return f"{choice}, {size:,} devices, seed {job.document['seed']}"

        study = Study((job for *_, jobs in runs for job in jobs), self._store, place_of)
        unit, pending = f"runs with {size:,} devices", study.pending.values()
        if (seconds := sum(job.seconds for job in pending)) > LONG_S and not self._workers.quiet:
            estimate = (
                f"{len(pending):,} {unit} will take roughly {as_duration(seconds)} of one core."
            )
            print(estimate, file=sys.stderr, flush=True)
        self._workers.finish(study, unit)
        trials = [
            trial_of(fleet, choice, [*map(study.result_of, jobs)], self.target, loss)
            for choice, loss, jobs in runs
        ]
        return [max((t for t in trials if t.choice is choice), key=_badness) for choice in choices]


def _badness(trial: Trial) -> tuple[int, float, tuple[float, ...]]:
    return (
        ("yes", "unsure", "no").index(trial.meets),
        -(trial.worst_entry_on_time or 0),
        trial.drain,
    )
