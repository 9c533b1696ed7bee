"""The bound by relative value iteration, with no transition matrix.

The last observation predicts nothing once both queues are known, so the state is the two queues.
They move independently once a slot's outcome is known, so a step is a few passes over one table.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_host.bounds.pair import NoBound, Pair, aged, served

Table = NDArray[np.float64]

MAX_QUEUE_BITS = 24  # about 700 MB
TOLERANCE = 1e-9
STEP_OVERHEAD = 5000  # what a step costs besides its states, counted in states
MOST_WORK = 25 * 10**8  # states visited
LEAST_STEPS = 400
TIE = 1e-8


class Solution(NamedTuple):
    """The optimum lies from `lower` to `upper` (Odoni's bounds), converged or not."""

    lower: float
    upper: float
    steps: int
    advantage: Table  # of sending over waiting, by legacy queue and own queue

    @property
    def policy(self) -> NDArray[np.bool_]:
        """Return where to send. Ties go to WAIT."""
        return self.advantage > TIE


def iterate(pair: Pair, tolerance: float = TOLERANCE, most_work: int | None = None) -> Solution:
    """Stop at `tolerance`, or when the work is spent: nearly certain events mix very slowly."""
    if pair.queue_bits > MAX_QUEUE_BITS:
        raise NoBound(
            f"deadlines of {pair.legacy.deadline} and {pair.own.deadline} make"
            f" 2^{pair.queue_bits} states; the two may add up to {MAX_QUEUE_BITS} at most"
        )
    step_work = (1 << pair.queue_bits) + STEP_OVERHEAD
    most_steps = most_work // step_work if most_work else max(LEAST_STEPS, MOST_WORK // step_work)
    # Values before a slot's arrivals, when neither queue has its top bit: a quarter of the states.
    values = np.zeros((1 << pair.legacy.deadline - 1, 1 << pair.own.deadline - 1))
    steps = 0
    while True:
        waiting, sending = _action_values(pair, values)
        updated = _before_arrivals(pair, np.maximum(waiting, sending))
        gains = updated - values
        lower, upper = float(gains.min()), float(gains.max())
        steps += 1
        if upper - lower <= tolerance or steps >= most_steps:
            return Solution(lower, upper, steps, sending - waiting)
        values = updated - updated[0, 0]


def _action_values(pair: Pair, values: Table) -> tuple[Table, Table]:
    legacy_queues, own_queues = (np.arange(2 * size) for size in values.shape)
    legacy_sends = pair.transmit * (legacy_queues > 0)[:, None]
    no_delivery = values[aged(legacy_queues)]
    legacy_gain = 1 + values[served(legacy_queues)] - no_delivery
    waiting = no_delivery + legacy_sends * pair.legacy.success * legacy_gain
    waiting = waiting.take(aged(own_queues), axis=1)

    own_delivers = (1 - legacy_sends) * pair.own.success
    sending = ((1 + no_delivery) * own_delivers).take(served(own_queues), axis=1)
    sending += (no_delivery * (1 - own_delivers)).take(aged(own_queues), axis=1)
    sending[:, 0] = waiting[:, 0]  # an empty queue can only wait
    return waiting, sending


def _before_arrivals(pair: Pair, values: Table) -> Table:
    rows, columns = (size // 2 for size in values.shape)
    legacy, own = pair.legacy.arrival, pair.own.arrival
    values = (1 - legacy) * values[:rows] + legacy * values[rows:]
    return (1 - own) * values[:, :columns] + own * values[:, columns:]
