"""Two yardsticks that know what no radio does. The module itself is the scheme round robin."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from tsra_agent.deadline_queue import SLOT
from tsra_agent.words import Words

INTEGER = True
DEFAULTS = {"fleet": 1}

POSITION, FLEET = range(2)


def create(settings: dict[str, Any]) -> Words:
    return Words("i", [settings["address"], settings["fleet"]])


def decide(memory: Words, queue: Words) -> bool:
    return queue[SLOT] % memory[FLEET] == memory[POSITION]


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    """The schedule is fixed."""


@njit  # type: ignore[untyped-decorator]
def central_scheduler(
    arrival: NDArray[Any], success: NDArray[Any], deadline: int, slots: int, seed: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Give each slot to the best channel with a packet. Return each device's sends and wins."""
    np.random.seed(seed)
    held = np.zeros((len(arrival), deadline), np.bool_)  # by arrival slot, modulo the deadline
    sent, delivered = np.zeros(len(arrival)), np.zeros(len(arrival))
    best_first = np.argsort(-success)
    for slot in range(slots):
        held[:, slot % deadline] = np.random.rand(len(arrival)) < arrival
        for device in best_first:
            if held[device].any():
                sent[device] += 1
                if np.random.rand() < success[device]:
                    oldest = slot + 1
                    while not held[device, oldest % deadline]:
                        oldest += 1
                    held[device, oldest % deadline] = False
                    delivered[device] += 1
                break
    return sent, delivered
