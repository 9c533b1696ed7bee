"""The bound for one pair by either method, as `tsra bound` gives it."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_host.bounds.iteration import iterate
from tsra_host.bounds.pair import NoBound, Pair, lead_times, theorem_1

MAX_POLICY_BITS = 20


class Answer(NamedTuple):
    bound: float
    at_least: float  # what the best policy is known to reach
    method: str
    states: int
    theorem_1: float | None
    policy: NDArray[Any]  # the chance of sending, by legacy queue and own queue


def answer_for(pair: Pair, by_program: bool) -> Answer:
    theorem = theorem_1(pair) if pair.queue_bits == 2 else None
    if by_program:
        from tsra_host.bounds.linear_program import solve

        value, chances = solve(pair)
        return Answer(value, value, "linear program", chances.size, theorem, chances)
    found = iterate(pair)
    policy = found.policy.astype(np.int8)
    method = "relative value iteration"
    return Answer(min(1.0, found.upper), found.lower, method, policy.size, theorem, policy)


def check_policy_fits(pair: Pair) -> None:
    if pair.queue_bits > MAX_POLICY_BITS:
        raise NoBound(
            f"its policy would take 2^{pair.queue_bits} rows, and the most is 2^{MAX_POLICY_BITS};"
            " leave out --policy"
        )


def policy_table(pair: Pair, policy: NDArray[Any]) -> tuple[list[str], Iterator[list[Any]]]:
    """Return a header, and a row with the chance of sending for each state."""
    labels = [
        [lead_times(queue, link.deadline) for queue in range(1 << link.deadline)]
        for link in (pair.legacy, pair.own)
    ]
    states = zip(product(*labels), policy.round(6).ravel().tolist(), strict=True)
    return ["legacy_queue", "own_queue", "send"], ([*state, chance] for state, chance in states)
