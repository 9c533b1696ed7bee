"""TSRA, tiny state-space R-learning random access: Algorithm 2 of Deng, Wu, Liu, Zhang and Han.

The state is whether a packet is in its last slot, and the last observation: eight states.
"""

from tsra_agent.deadline_queue import lead_time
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
from tsra_agent.words import Words, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["create", "decide", "describe", "observe"]

INTEGER = True
SETTLES_IN = 0
DEFAULTS = dict(LEARNER_DEFAULTS, beta_q16=655)
LEARNED = EPSILON


def decide(memory: Words, queue: Words) -> bool:
    urgent = lead_time(queue) == 1
    state = state_of(memory, urgent)
    r_learn(memory, state)
    return choose(memory, queue, state)


def r_learn(memory: Words, next_state: int) -> None:
    """Credit the last action with the reward that it caused. One delta serves Q and rho."""
    taken = memory[TAKEN]
    if taken:
        q = memory[taken]
        delta = memory[REWARD] + best_value(memory, next_state) - q - memory[RHO]
        memory[taken] = saturate(q + scale(delta, memory[ALPHA]))
        memory[RHO] = saturate(memory[RHO] + scale(delta, memory[BETA]))


def create_r_learner(settings: "dict[str, Any]", queue_states: int) -> Words:
    memory = create_learner(settings, queue_states * OBSERVATIONS)
    memory[BETA] = as_rate(settings["beta_q16"])
    return memory


def create(settings: "dict[str, Any]") -> Words:
    return create_r_learner(settings, 2)
