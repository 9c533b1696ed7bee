"""TSRA for dense fleets: the paper's learner beside one neighbour, and an auction in a crowd.

In a crowd, TSRA's exploring costs more than it finds, since every try collides with the device that
holds the channel. The auction explores only in slots that nobody holds.
"""

from tsra_agent.deadline_queue import SENDING, SLOT
from tsra_agent.feedback import BUSY, FAILED, IDLE, UNHEARD
from tsra_agent.learner import describe as describe_learner
from tsra_agent.schemes import tsra
from tsra_agent.schemes.auction import (
    AGE,
    AUCTION_END,
    BACKLOG_Q20,
    HELD,
    LANES,
    LEVEL_Q20,
    bid,
    measure,
    settle,
)
from tsra_agent.schemes.tsra import DEFAULTS, LEARNED
from tsra_agent.words import Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["DEFAULTS", "LEARNED", "create", "decide", "describe", "observe"]

INTEGER = True
SETTLES_IN = 256  # by then the auction has begun, if it will, and every lane is given up

NEIGHBOUR = AUCTION_END  # the first other device heard to win, or -1
NACKS = NEIGHBOUR + 1  # running
COUNTDOWN = NACKS + 1  # slots until the auction takes over; it runs once a crowd has been heard

JAMMED = 256  # NACKs
INRUSH = 64
# The first two winners have each heard only one neighbour. If the rest fell silent at once, those
# two would keep the channel and never learn of the crowd.
NOTICE = 128


def decide(memory: Words, queue: Words) -> bool:
    return tsra.decide(memory, queue) if memory[COUNTDOWN] else bid(memory, queue)


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    if observation != UNHEARD:
        memory[NACKS] = min(memory[NACKS] + 1, JAMMED) * (observation == FAILED)
    if memory[COUNTDOWN]:
        tsra.observe(memory, queue, observation, winner)
        if memory[COUNTDOWN] < NOTICE or hears_crowd(memory, observation, winner):
            memory[COUNTDOWN] -= 1
        return
    if memory[NACKS] == INRUSH:
        memory[AGE] = 0  # newcomers begin by exploring, and some may deserve a lane
    lane = queue[SLOT] & (LANES - 1)
    if observation != UNHEARD:
        measure(memory, queue, observation, winner)
        settle(memory, lane, observation)
    elif memory[HELD] >> lane & 1 and not queue[SENDING]:
        settle(memory, lane, IDLE)  # a sleeping holder knows what the others hear


def hears_crowd(memory: Words, observation: int, winner: int) -> bool:
    """A second neighbour makes a crowd. So does a channel too jammed for anyone to be named."""
    if observation == BUSY and memory[NEIGHBOUR] < 0:
        memory[NEIGHBOUR] = winner
    return (observation == BUSY and winner != memory[NEIGHBOUR]) or memory[NACKS] >= JAMMED


def create(settings: "dict[str, Any]") -> Words:
    memory = tsra.create(settings)
    memory.extend(zeros(COUNTDOWN + 1 - len(memory)))
    memory[LEVEL_Q20] = 1 << 19
    memory[BACKLOG_Q20] = 1 << 20
    memory[NEIGHBOUR] = -1
    memory[COUNTDOWN] = NOTICE
    return memory


def describe(memory: Words) -> "dict[str, Any]":
    """Return TSRA's table while it is in use, and after that the lanes held."""
    if memory[COUNTDOWN]:
        return describe_learner(memory[:LEVEL_Q20])
    return {"q_q16": [], "lanes_held": bin(memory[HELD]).count("1")}
