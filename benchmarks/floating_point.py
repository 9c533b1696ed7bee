"""Does the agent's integer arithmetic cost throughput in a fleet of 100?

One run there depends on which devices happen to take the channel, so it takes thousands to tell.
Each variant swaps one part of the agent for that of a floating-point program.
"""

import argparse
import sys

import joblib
import numpy as np

from floating_point_fleet import DEADLINE, DEVICES, SLOTS, WINDOW, Swapped, rates_of
from measuring import Verdicts
from tsra_host import simulate
from tsra_host.scenario import Scenario, plan_of, resolve
from tsra_host.studies.intervals import mean_of, ratio_of
from tsra_host.studies.paper.settings import FLEET_GROUPS, fleet

SEED_STRIDE = 1000  # more than there are groups, so that no two runs share a seed
RATES = ("timely_throughput", "power")
VARIANTS = {
    "the agent": Swapped(),
    **{part: Swapped(**{part: True}) for part in Swapped._fields},
    "floating point": Swapped(rounding=True, schedule=True, generator=True),
}


def scenario_of(group: int, repeat: int) -> Scenario:
    document = fleet("TSRA", DEVICES, DEADLINE, group) | {"slots": SLOTS, "window": WINDOW}
    return resolve(document | {"seed": document["seed"] + SEED_STRIDE * repeat})


def every_way(group: int, seeds: int) -> np.ndarray:
    """Return a group's rates, by seed, variant and rate."""
    plans = (plan_of(scenario_of(group, repeat)) for repeat in range(seeds))
    rates = np.array([[rates_of(plan, swapped) for swapped in VARIANTS.values()] for plan in plans])
    agents = simulate(scenario_of(group, 0)).summary
    if rates[0, 0].tolist() != [agents[rate] for rate in RATES]:
        raise AssertionError(f"with nothing swapped, group {group} is not the agent's run")
    return rates


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30, help="for each of the 100 groups")
    seeds = parser.parse_args().seeds
    jobs = (joblib.delayed(every_way)(group, seeds) for group in range(FLEET_GROUPS))
    means = np.array(joblib.Parallel(-1)(jobs)).mean(axis=1)
    verdicts = Verdicts()
    for rate, by_variant in zip(RATES, means.T, strict=True):
        ratios = [ratio_of(groups, by_variant[0]) for groups in by_variant]
        for name, groups, ratio in zip(VARIANTS, by_variant, ratios, strict=True):
            print(
                f"{rate}, {name}: {mean_of(groups).written(4)}, {ratio.written(4)} of the agent's"
            )
        verdicts.at_most(f"{rate}, gap in margins", abs(ratios[-1].mean - 1) / ratios[-1].margin, 1)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
