"""The bound as the paper states it: the dual linear program of a multichain decision process.

The paper's state also holds the last observation, which only carries the last slot's reward. Paying
each action its expected reward gives the same optimum from a quarter of the states.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from tsra_agent.learner import SEND, WAIT
from tsra_host.bounds.pair import NoBound, Pair, aged, served
from tsra_host.errors import TsraError

MAX_QUEUE_BITS = 10
TIME_LIMIT_S = 120
UNVISITED = 1e-9


class LinearSolution(NamedTuple):
    value: float
    policy: NDArray[np.float64]  # the chance of sending, by legacy queue and own queue


def shape_of(pair: Pair) -> tuple[int, int]:
    return 1 << pair.legacy.deadline, 1 << pair.own.deadline


def model_of(pair: Pair, action: int) -> tuple[Any, NDArray[np.float64]]:
    """Return P(next state | state), sparse and with a row for each state, and expected rewards."""
    shape = shape_of(pair)
    legacy, own = np.indices(shape).reshape(2, -1)
    legacy_sends = pair.transmit * (legacy > 0)
    own_sends = float(action == SEND) * (own > 0)
    busy = legacy_sends * (1 - own_sends) * pair.legacy.success
    successful = (1 - legacy_sends) * own_sends * pair.own.success
    outcomes: Any = (
        (busy, served(legacy), aged(own)),
        (successful, aged(legacy), served(own)),
        (1 - busy - successful, aged(legacy), aged(own)),
    )
    arrivals: Any = [
        ((0, 1 - link.arrival), (1 << link.deadline - 1, link.arrival))
        for link in (pair.legacy, pair.own)
    ]
    states = np.arange(len(legacy))
    matrix = sparse.csr_array((len(states), len(states)))
    for outcome, (legacy_new, legacy_chance), (own_new, own_chance) in product(outcomes, *arrivals):
        chance, legacy_left, own_left = outcome
        ends = np.ravel_multi_index((legacy_left | legacy_new, own_left | own_new), shape)
        chances = chance * legacy_chance * own_chance
        matrix += sparse.csr_array((chances, (states, ends)), shape=matrix.shape)
    return matrix, busy + successful


def solve(pair: Pair) -> LinearSolution:
    if pair.queue_bits > MAX_QUEUE_BITS:
        raise NoBound(
            f"the linear program takes deadlines that add up to {MAX_QUEUE_BITS} at most, and"
            f" these make {pair.queue_bits}; leave out --lp"
        )
    shape = shape_of(pair)
    states = int(np.prod(shape))
    identity = sparse.identity(states, format="csr")
    visits = sparse.hstack([identity, identity])
    moves, rewards = zip(*(model_of(pair, action) for action in (WAIT, SEND)), strict=True)
    balance = visits - sparse.vstack(moves).T
    # The paper's alpha is 1 / states. Using 1 keeps x and y clear of the solver's tolerances.
    result = optimize.linprog(
        -np.concatenate([*rewards, np.zeros(2 * states)]),
        A_eq=sparse.bmat([[balance, None], [visits, balance]], format="csc"),
        b_eq=np.concatenate([np.zeros(states), np.ones(states)]),
        method="highs-ipm",
        options={"presolve": False, "time_limit": TIME_LIMIT_S},  # with presolve, some take minutes
    )
    if not result.success:
        raise TsraError(f"HiGHS could not solve the program ({result.message}); leave out --lp")
    recurrent, transient = np.maximum(result.x, 0).reshape(2, 2, states)
    frequencies = np.where(recurrent.sum(axis=0) > UNVISITED, recurrent, transient)
    policy = (frequencies[SEND] / frequencies.sum(axis=0)).reshape(shape)
    policy[:, 0] = 0  # with an empty queue the two actions are the same
    return LinearSolution(max(0.0, -float(result.fun) / states), policy)
