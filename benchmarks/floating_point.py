"""Does fixed point cost throughput in a fleet of 100? Seven minutes on two cores.

One run there depends on which device happens to take the channel, so it takes many seeds to tell.
The floating-point fleet below shares no code and no random numbers with the agent.
"""

import sys

import joblib
import numpy as np
from numba import njit

from measuring import Verdicts
from tsra_host.studies.intervals import mean_of, ratio_of
from tsra_host.studies.jobs import Job, measure
from tsra_host.studies.paper.settings import FLEET_GROUPS, fleet

DEVICES, DEADLINE, SLOTS, WINDOW, SEEDS = 100, 10, 100_000, 10_000, 10
IDLE, BUSY, SUCCESSFUL, FAILED = range(4)
RATES = ("timely_throughput", "power")


@njit
def reward_for(heard: int, sent: int, urgent: int) -> int:
    if heard in (BUSY, SUCCESSFUL):
        return 10
    if heard == FAILED:
        return -5 if sent else 2
    return -3 if urgent else 2


@njit
def float_fleet(arrival: np.ndarray, success: np.ndarray, seed: int) -> tuple[float, float]:
    """Return throughput and power. Bit n of a queue is a packet with n + 1 slots left."""
    np.random.seed(seed)
    q, rho = np.zeros((DEVICES, 8, 2)), np.zeros(DEVICES)
    queue, state, sent, heard, reward = np.zeros((5, DEVICES), np.int64)
    delivered = transmissions = 0
    for slot in range(SLOTS):
        epsilon = max(0.995**slot, 0.01)
        for n in range(DEVICES):
            queue[n] |= (np.random.random() < arrival[n]) << (DEADLINE - 1)
            now = 4 * (queue[n] & 1) + heard[n]
            if slot:
                best = max(q[n, now, 0], q[n, now, 1])
                delta = reward[n] + best - q[n, state[n], sent[n]] - rho[n]
                q[n, state[n], sent[n]] += 0.01 * delta
                rho[n] += 0.01 * delta
            send = q[n, now, 1] > q[n, now, 0]
            if np.random.random() < epsilon:
                send = np.random.random() < 0.5
            state[n], sent[n] = now, send and queue[n] > 0
        senders = sent.sum()
        acknowledged = senders == 1 and np.random.random() < success[sent.argmax()]
        for n in range(DEVICES):
            heard[n] = BUSY + sent[n] if acknowledged else FAILED if senders else IDLE
            reward[n] = reward_for(heard[n], sent[n], queue[n] & 1)
            if heard[n] == SUCCESSFUL:
                queue[n] &= queue[n] - 1
            queue[n] >>= 1
        if slot >= SLOTS - WINDOW:
            delivered += acknowledged
            transmissions += senders
    return delivered / WINDOW, transmissions / WINDOW


def both_ways(group: int) -> np.ndarray:
    """Return a group's rates, by integer or float, seed and rate."""
    document = fleet("TSRA", DEVICES, DEADLINE, group) | {"slots": SLOTS, "window": WINDOW}
    arrival, success = (np.array(document["device"][0][key]) for key in ("arrival", "success"))
    offsets = range(0, 1000 * SEEDS, 1000)
    integer = [measure(Job(document, repeat=offset)) for offset in offsets]
    floating = [float_fleet(arrival, success, group + offset) for offset in offsets]
    return np.array([[[run[rate] for rate in RATES] for run in integer], floating])


def main() -> bool:
    groups = np.array(joblib.Parallel(-1)(map(joblib.delayed(both_ways), range(FLEET_GROUPS))))
    verdicts = Verdicts()
    for index, rate in enumerate(RATES):
        integer, floating = groups[..., index].transpose(1, 0, 2)
        for name, runs in (("integer", integer), ("floating point", floating)):
            by_seed = runs.mean(axis=0)
            found = mean_of(runs.mean(axis=1))
            print(
                f"{rate}, {name}: {found.mean:.3f} ± {found.margin:.3f}"
                f" (one seed a group: {by_seed.min():.3f} to {by_seed.max():.3f})"
            )
        ratio = ratio_of(integer.mean(axis=1), floating.mean(axis=1))
        print(f"{rate}, integer over floating point: {ratio.mean:.3f} ± {ratio.margin:.3f}")
        verdicts.at_most(f"{rate}, gap in margins", abs(ratio.mean - 1) / ratio.margin, 1)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
