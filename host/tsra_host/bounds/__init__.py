"""What a scheme is measured against: the two-device upper bound, and two schedules."""

from tsra_host.bounds.iteration import iterate
from tsra_host.bounds.pair import NoBound, pair_of
from tsra_host.scenario import ScenarioLike, as_scenario

__all__ = ["bound_of"]

QUICK_QUEUE_BITS = 20
QUICK_WORK = 2 * 10**8
QUICK_TOLERANCE = 1e-7


def bound_of(scenario: ScenarioLike) -> float | None:
    """Return the upper bound, or None if there is none or it would take over a few seconds."""
    try:
        pair = pair_of(as_scenario(scenario))
    except NoBound:
        return None
    if pair.queue_bits > QUICK_QUEUE_BITS:
        return None
    solution = iterate(pair, QUICK_TOLERANCE, QUICK_WORK)
    return solution.upper if solution.upper - solution.lower <= QUICK_TOLERANCE else None
