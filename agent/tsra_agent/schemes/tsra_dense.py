"""TSRA for dense fleets: the paper's learner beside one neighbour, and an auction in a crowd.

In a crowd, TSRA's exploring costs more than it finds, since every try collides with the device that
holds the channel. The auction explores only in slots that nobody holds.
"""

from tsra_agent.feedback import BUSY, FAILED, UNHEARD
from tsra_agent.learner import describe as describe_learner
from tsra_agent.schemes import tsra
from tsra_agent.schemes.auction import (
    AUCTION_END,
    BACKLOG_Q20,
    HELD,
    LEVEL_Q20,
    ONE,
    PRICE,
    bid,
    settle,
)
from tsra_agent.schemes.tsra import DEFAULTS, LEARNED
from tsra_agent.words import Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["DEFAULTS", "LEARNED", "create", "decide", "describe", "observe"]

INTEGER = True

NEIGHBOUR = AUCTION_END  # the first other device heard to win, or -1
NACKS = NEIGHBOUR + 1  # running
CROWDED = NACKS + 1

JAMMED = 256


def decide(memory: Words, queue: Words) -> bool:
    return bid(memory, queue) if memory[CROWDED] else tsra.decide(memory, queue)


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    if not memory[CROWDED]:
        tsra.observe(memory, queue, observation, winner)
        listen_for_crowd(memory, observation, winner)
    elif observation != UNHEARD:
        settle(memory, queue, observation, winner)


def listen_for_crowd(memory: Words, observation: int, winner: int) -> None:
    """A second neighbour makes a crowd. So does a channel too jammed for anyone to be named."""
    if observation != UNHEARD:
        memory[NACKS] = (memory[NACKS] + 1) * (observation == FAILED)
    if observation == BUSY and memory[NEIGHBOUR] < 0:
        memory[NEIGHBOUR] = winner
    second_neighbour = observation == BUSY and winner != memory[NEIGHBOUR]
    memory[CROWDED] = second_neighbour or memory[NACKS] >= JAMMED


def create(settings: "dict[str, Any]") -> Words:
    memory = tsra.create(settings)
    memory.extend(zeros(CROWDED + 1 - len(memory)))
    memory[LEVEL_Q20] = ONE << 7
    memory[BACKLOG_Q20] = ONE << 8
    memory[PRICE] = ONE
    memory[NEIGHBOUR] = -1
    return memory


def describe(memory: Words) -> "dict[str, Any]":
    if not memory[CROWDED]:
        return describe_learner(memory[:LEVEL_Q20])
    return {"lanes_held": bin(memory[HELD]).count("1")}
