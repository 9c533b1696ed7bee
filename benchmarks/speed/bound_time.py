"""How long the upper bound takes, by relative value iteration and by the linear program."""

import sys
import time

import numpy as np

from tsra_host.bounds.iteration import iterate
from tsra_host.bounds.linear_program import solve
from tsra_host.bounds.pair import Link, Pair

EXAMPLE = (0.5, 0.4, 0.7, 0.6, 0.4)
NEARLY_CERTAIN = (0.999, 0.5, 0.999, 0.5, 1.0)  # a queue that drifts too slowly to mix
RANDOM_GROUPS = 8
LIMIT_S = 60


def pair_with(deadline: int, parameters: tuple[float, ...]) -> Pair:
    arrival, own_arrival, success, own_success, transmit = parameters
    return Pair(
        Link(arrival, success, deadline), Link(own_arrival, own_success, deadline), transmit
    )


def time_iteration(name: str, pair: Pair) -> tuple[float, float]:
    started = time.perf_counter()
    solution = iterate(pair)
    seconds = time.perf_counter() - started
    print(
        f"{name:<15} D = {pair.own.deadline:<2}  {solution.upper:.8f}"
        f"  within {solution.upper - solution.lower:.0e}  {solution.steps} steps  {seconds:.3f} s"
    )
    return solution.upper, seconds


def main() -> int:
    for deadline in range(1, 6):
        pair = pair_with(deadline, EXAMPLE)
        bound, seconds = time_iteration("example", pair)
        started = time.perf_counter()
        difference = abs(solve(pair).value - bound)
        ratio = (time.perf_counter() - started) / seconds
        print(
            f"{'':<15} the program differs by {difference:.0e} and takes {ratio:,.0f} times as long"
        )
    cases = {"example": EXAMPLE, "nearly certain": NEARLY_CERTAIN}
    for group, row in enumerate(np.random.RandomState(10).rand(RANDOM_GROUPS, 5)):
        cases[f"group {group}"] = tuple(row)
    slowest = max(time_iteration(name, pair_with(10, case))[1] for name, case in cases.items())
    print(f"Slowest at D = 10: {slowest:.1f} s; the target is under {LIMIT_S} s.")
    return int(slowest >= LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
