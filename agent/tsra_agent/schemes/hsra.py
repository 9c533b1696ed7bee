"""HSRA: TSRA's learner, with the lead time of the head-of-line packet in its state."""

from tsra_agent.deadline_queue import lead_time
from tsra_agent.learner import choose, describe, observe, state_of
from tsra_agent.schemes.tsra import DEFAULTS, LEARNED, create_r_learner, r_learn
from tsra_agent.words import Words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["DEFAULTS", "LEARNED", "create", "decide", "describe", "observe"]

INTEGER = True
SETTLES_IN = 0


def decide(memory: Words, queue: Words) -> bool:
    state = state_of(memory, lead_time(queue))
    r_learn(memory, state)
    return choose(memory, queue, state)


def create(settings: "dict[str, Any]") -> Words:
    return create_r_learner(settings, settings["deadline"] + 1)
