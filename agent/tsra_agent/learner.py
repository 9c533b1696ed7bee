"""What every tabular learner shares: the memory layout, the rewards and epsilon-greedy choice.

Q-values, rho and rewards have 16 fractional bits. Epsilon has 28.
"""

from tsra_agent.deadline_queue import (
    DEADLINE,
    EXPIRY_MASK,
    HEAD,
    ONE_PACKET,
    RING,
    SENDING,
    SLOT,
    head_packets,
    lead_time,
)
from tsra_agent.feedback import BUSY, FAILED, IDLE, OBSERVATIONS, SUCCESSFUL, UNHEARD
from tsra_agent.stream import STREAM_WORDS, chance, draw, load_stream
from tsra_agent.words import ONE_Q16, ONE_Q28, Words, scale, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WAIT = 0
SEND = 1

# Learned values stay near +-15. At this limit a sum of three and a reward still fits `scale`.
VALUE_LIMIT = 1024 * ONE_Q16

ALPHA = STREAM_WORDS
BETA = ALPHA + 1
EPSILON_FALL = BETA + 1  # the share of epsilon that goes in each slot
EPSILON_FLOOR = EPSILON_FALL + 1
FOUR_LEVEL = EPSILON_FLOOR + 1  # 0, or the lead time at which an idle slot earns -3
OBSERVATION = FOUR_LEVEL + 1  # the last one heard
TAKEN = OBSERVATION + 1  # the index of the Q-value that awaits its update, or 0
REWARD = TAKEN + 1
EPSILON = REWARD + 1  # a checkpoint holds the words from here on
RHO = EPSILON + 1
Q_TABLE = RHO + 1  # Q(state, action) is at Q_TABLE + 2 * state + action

LEARNER_DEFAULTS = {
    "alpha_q16": 655,  # 0.01
    "epsilon_decay_q16": 65208,  # 0.995
    "epsilon_floor_q28": 2684355,  # 0.01
    "look_ahead": False,
}


def create_learner(settings: "dict[str, Any]", states: int) -> Words:
    memory = zeros(Q_TABLE + 2 * states)
    load_stream(memory, settings["seed_words"])
    memory[ALPHA] = as_rate(settings["alpha_q16"])
    memory[EPSILON_FALL] = as_rate(ONE_Q16 - settings["epsilon_decay_q16"])
    memory[EPSILON_FLOOR] = settings["epsilon_floor_q28"]
    if settings["four_level"]:
        memory[FOUR_LEVEL] = 2 if settings.get("look_ahead") else 1
        if memory[FOUR_LEVEL] == 2 and settings["deadline"] < 2:
            raise ValueError("look_ahead needs a deadline of 2 or more")
    memory[OBSERVATION] = IDLE
    memory[EPSILON] = ONE_Q28
    return memory


def as_rate(fraction_q16: int) -> int:
    """Return the nearest rate that `scale` accepts."""
    return min(fraction_q16, ONE_Q16 - 1)


def saturate(value: int) -> int:
    # Here and in `best_value`, `min` and `max` would cost CPython a tenth of the slot.
    if value > VALUE_LIMIT:
        return VALUE_LIMIT
    return value if value > -VALUE_LIMIT else -VALUE_LIMIT


def best_value(memory: Words, state: int) -> int:
    row = Q_TABLE + 2 * state
    wait, send = memory[row + WAIT], memory[row + SEND]
    return send if send > wait else wait


def choose(memory: Words, queue: Words, state: int) -> bool:
    """Pick an action, epsilon-greedily. Ties go to WAIT, and so does an empty queue."""
    row = Q_TABLE + 2 * state
    send = memory[row + SEND] > memory[row + WAIT]
    epsilon = memory[EPSILON]
    if chance(memory, epsilon):
        send = draw(memory) >= 0x8000
    if epsilon > memory[EPSILON_FLOOR]:
        epsilon -= scale(epsilon, memory[EPSILON_FALL])
        memory[EPSILON] = max(epsilon, memory[EPSILON_FLOOR])
    send &= head_packets(queue) > 0
    memory[TAKEN] = row + send
    return send


def reward_for(memory: Words, queue: Words, observation: int) -> int:
    four_level = memory[FOUR_LEVEL]
    if observation == BUSY or observation == SUCCESSFUL:
        return 10 if four_level else 1
    if not four_level:
        return 0
    if observation == FAILED:
        return -5 if queue[SENDING] else 2
    if four_level == 1:  # on a line of its own, the fast engine needs no branch for this
        return -3 if lead_time(queue) == 1 else 2
    return -3 if urgent_next_slot(queue) else 2


def urgent_next_slot(queue: Words) -> bool:
    """The test in the authors' code. Such a packet is in the oldest batch or in the one after."""
    index = queue[HEAD]
    if (queue[index] - queue[SLOT]) & EXPIRY_MASK == 1:
        index = RING + (index + 1 - RING) % queue[DEADLINE]
    return queue[index] >= ONE_PACKET and (queue[index] - queue[SLOT]) & EXPIRY_MASK == 2


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    """Note the reward. The update waits for the next slot's arrivals, which complete its state."""
    if observation == UNHEARD:
        memory[TAKEN] = 0
    else:
        memory[OBSERVATION] = observation
        memory[REWARD] = reward_for(memory, queue, observation) * ONE_Q16


def state_of(memory: Words, queue_state: int) -> int:
    return queue_state * OBSERVATIONS + memory[OBSERVATION]


def describe(memory: Words) -> "dict[str, Any]":
    """Return what was learned, for reports. Row 4 * queue state + observation is [WAIT, SEND]."""
    return {
        "q_q16": [[memory[row], memory[row + 1]] for row in range(Q_TABLE, len(memory), 2)],
        "rho_q16": memory[RHO],
    }
