"""FSQA: discounted Q-learning on FSRA's states, the paper's Algorithm 1.

`reward_offset` is the constant c that the paper's appendix subtracts from every reward.
"""

from tsra_agent.feedback import OBSERVATIONS
from tsra_agent.learner import (
    ALPHA,
    BETA,
    EPSILON,
    LEARNER_DEFAULTS,
    REWARD,
    RHO,
    TAKEN,
    as_rate,
    best_value,
    choose,
    create_learner,
    describe,
    observe,
    saturate,
    state_of,
)
from tsra_agent.schemes.fsra import lead_time_vector, lead_time_vectors
from tsra_agent.words import Words, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["create", "decide", "describe", "observe"]

INTEGER = True
SETTLES_IN = 0
DEFAULTS = dict(LEARNER_DEFAULTS, gamma_q16=58982, reward_offset_q16=0)  # gamma is 0.9
LEARNED = EPSILON

# Q-learning has no beta, and its offset is a rho that never moves.
GAMMA = BETA
OFFSET = RHO


def decide(memory: Words, queue: Words) -> bool:
    state = state_of(memory, lead_time_vector(queue))
    taken = memory[TAKEN]
    if taken:
        delta = scale(best_value(memory, state), memory[GAMMA]) - memory[taken]
        delta += memory[REWARD] - memory[OFFSET]
        memory[taken] = saturate(memory[taken] + scale(delta, memory[ALPHA]))
    return choose(memory, queue, state)


def create(settings: "dict[str, Any]") -> Words:
    memory = create_learner(settings, lead_time_vectors(settings["deadline"]) * OBSERVATIONS)
    memory[GAMMA] = as_rate(settings["gamma_q16"])
    memory[OFFSET] = settings["reward_offset_q16"]
    return memory
