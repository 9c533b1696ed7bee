"""Does the agent's integer arithmetic cost throughput in a fleet of 100?

One run there depends on which devices happen to take the channel, so it takes thousands to tell.
Each variant swaps one part of the agent for that of a floating-point program.
"""

import sys

import joblib
import numpy as np

from benchmarks.measuring import Verdicts
from benchmarks.schemes.floating_point_fleet import (
    DEADLINE,
    DEVICES,
    SLOTS,
    WINDOW,
    Swapped,
    rates_of,
)
from tsra_host import simulate
from tsra_host.scenario import Scenario, plan_of, resolve
from tsra_host.studies.intervals import mean_of, ratio_of
from tsra_host.studies.paper.settings import FLEET_GROUPS, fleet

SEED_STRIDE = 1000  # more than there are groups, so that no two runs share a seed
RATES = ("timely_throughput", "power")
SEEDS, FEWER_SEEDS = 25, 10  # for each group
VARIANTS = {
    **{part: (Swapped(**{part: True}), FEWER_SEEDS) for part in Swapped._fields},
    "floating point": (Swapped(rounding=True, schedule=True, generator=True), SEEDS),
}


def scenario_of(group: int, repeat: int) -> Scenario:
    document = fleet("TSRA", DEVICES, DEADLINE, group) | {"slots": SLOTS, "window": WINDOW}
    return resolve(document | {"seed": document["seed"] + SEED_STRIDE * repeat})


def runs_of(group: int, swapped: Swapped, seeds: int) -> list[tuple[float, float]]:
    rates = [rates_of(plan_of(scenario_of(group, repeat)), swapped) for repeat in range(seeds)]
    if not any(swapped):
        agents = simulate(scenario_of(group, 0)).summary
        if list(rates[0]) != [agents[rate] for rate in RATES]:
            raise AssertionError(f"with nothing swapped, group {group} is not the agent's run")
    return rates


def means_of(swapped: Swapped, seeds: int) -> np.ndarray:
    """Return the mean over seeds, by rate and group."""
    jobs = (joblib.delayed(runs_of)(group, swapped, seeds) for group in range(FLEET_GROUPS))
    return np.array(joblib.Parallel(-1)(jobs)).mean(axis=1).T


def main() -> bool:
    verdicts, agents = Verdicts(), means_of(Swapped(), SEEDS)
    print("the agent:", *(mean_of(groups).written(3) for groups in agents), sep="  ")
    for name, (swapped, seeds) in VARIANTS.items():
        for rate, groups, own in zip(RATES, means_of(swapped, seeds), agents, strict=True):
            ratio = ratio_of(groups, own)
            print(
                f"{name}, {rate}: {mean_of(groups).written(3)}, {ratio.written(3)} of the agent's"
            )
            if seeds == SEEDS:
                verdicts.at_most(f"{rate}, gap in margins", abs(ratio.mean - 1) / ratio.margin, 1)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
