"""Measures the share of packets on time, and prints the tables of docs/internals/workloads.md."""

import argparse
import sys
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from benchmarks.measuring import Verdicts
from benchmarks.schemes.tables import table, written
from benchmarks.schemes.workloads_cases import FAULTS, MIXTURES, WORKLOADS, Keys, run, with_keys

Samples = dict[str, NDArray[Any]]

ON_TIME, TRANSMISSIONS = "on_time", "transmissions_per_packet"
BACKOFF_CAPS = (16, 64, 256)
DEAF_WHEN_IDLE = ("backoff", "stack")  # asleep they decide alike, and simulate much faster
PARTS = ("timely", "baselines", "learners", "asleep", "faults", "mixtures")

# What `timely` must reach.
LEAST_ON_TIME = {
    **dict.fromkeys("ABCI", 0.99),
    "D": 0.98,
    **dict.fromkeys("EF", 0.96),
    **dict.fromkeys("GH", 0.97),
    "B, asleep": 0.975,
    "C, asleep": 0.96,
    "G, asleep": 0.93,
    "I, asleep": 0.99,
    "C, `feedback_loss` 0.05": 0.95,
    "C, `nack_loss` 0.5": 0.93,
    "C, `nack_loss` 1": 0.88,
}
MOST = {"C": (TRANSMISSIONS, 2.5), "G": (TRANSMISSIONS, 1.3), "C, asleep": ("awake", 0.03)}
MOST_BEHIND_BACKOFF = 0.02


class Bench:
    def __init__(self, seeds: int, jobs: int) -> None:
        self.verdicts = Verdicts()
        self._seeds, self._parallel = seeds, Parallel(jobs)

    def timely(self) -> None:
        rows = []
        for name, workload in WORKLOADS.items():
            got = self._judged(name, workload)
            costs = f"{got[TRANSMISSIONS].mean():.2f}", f"{got['delay_p50'].mean():.0f}"
            rows.append([name, written(got[ON_TIME], 4), *costs])
        table(["Case", "timely", "Transmissions a packet", "Median delay"], rows)

    def baselines(self) -> None:
        self._compare("backoff", "bayes", "stack", "splitting")

    def learners(self) -> None:
        self._compare("fair", "tsra", "tsra-dense")

    def asleep(self) -> None:
        rows = []
        for name, listening in WORKLOADS.items():
            workload = with_keys(listening, sleep=True)
            got = [self._judged(f"{name}, asleep", workload)]
            got += [self._best(workload, scheme) for scheme in DEAF_WHEN_IDLE]
            cells = ((written(each[ON_TIME], 4), f"{each['awake'].mean():.2%}") for each in got)
            rows.append([name, *(cell for pair in cells for cell in pair)])
        table(["Case", "timely", "Awake", "backoff", "Awake", "stack", "Awake"], rows)

    def faults(self) -> None:
        self._against_backoff(FAULTS)

    def mixtures(self) -> None:
        self._against_backoff(MIXTURES)

    def _compare(self, *schemes: str) -> None:
        rows = [
            [name, *(written(self._best(workload, scheme)[ON_TIME], 4) for scheme in schemes)]
            for name, workload in WORKLOADS.items()
        ]
        table(["Case", *schemes], rows)

    def _against_backoff(self, workloads: dict[str, Keys]) -> None:
        rows = []
        for name, workload in workloads.items():
            ours, theirs = self._judged(name, workload), self._best(workload, "backoff")
            behind = (theirs[ON_TIME] - ours[ON_TIME]).mean()
            self.verdicts.at_most(f"{name}, behind backoff", behind, MOST_BEHIND_BACKOFF)
            rows.append([name, written(ours[ON_TIME]), written(theirs[ON_TIME])])
        table(["Case", "timely", "backoff"], rows)

    def _judged(self, name: str, workload: Keys) -> Samples:
        got = self._measure(workload, scheme="timely")
        if name in LEAST_ON_TIME:
            self.verdicts.at_least(f"{name}, on time", got[ON_TIME].mean(), LEAST_ON_TIME[name])
        if name in MOST:
            figure, most = MOST[name]
            self.verdicts.at_most(f"{name}, {figure}", got[figure].mean(), most)
        return got

    def _best(self, workload: Keys, scheme: str) -> Samples:
        """Measure a scheme, and `backoff` at whichever cap suits the workload."""
        keys = {"scheme": scheme, "sleep": scheme in DEAF_WHEN_IDLE}
        choices = [{"max_window": cap} for cap in BACKOFF_CAPS] if scheme == "backoff" else [{}]
        tried = (self._measure(workload, **keys, **choice) for choice in choices)
        return max(tried, key=lambda got: got[ON_TIME].mean())

    def _measure(self, workload: Keys, **keys: Any) -> Samples:
        rows = self._parallel(delayed(run)(workload, keys, seed) for seed in range(self._seeds))
        return {name: np.array([row[name] for row in rows], float) for name in rows[0]}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--seeds", type=int, default=10, help="runs of each case; default: 10")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; default: one a core")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; use {', '.join(PARTS)}")
    if options.seeds < 2 or not options.jobs:
        parser.error("--seeds must be at least 2, and --jobs must not be 0")
    bench = Bench(options.seeds, options.jobs)
    for part in options.parts or PARTS:
        print(f"## {part}", flush=True)
        getattr(bench, part)()
    return int(bench.verdicts.missed)


if __name__ == "__main__":
    sys.exit(main())
