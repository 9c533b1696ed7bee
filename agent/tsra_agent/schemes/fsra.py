"""FSRA: TSRA's learner, with the whole lead-time vector in its state."""

from tsra_agent.deadline_queue import DEADLINE, EXPIRY_MASK, ONE_PACKET, RING, SLOT
from tsra_agent.learner import choose, describe, observe, state_of
from tsra_agent.schemes.tsra import DEFAULTS, LEARNED, create_r_learner, r_learn
from tsra_agent.words import Words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["DEFAULTS", "LEARNED", "create", "decide", "describe", "observe"]

INTEGER = True
SETTLES_IN = 0
MAX_VECTOR_BITS = 20  # a table of 32 MB


def decide(memory: Words, queue: Words) -> bool:
    state = state_of(memory, lead_time_vector(queue))
    r_learn(memory, state)
    return choose(memory, queue, state)


def lead_time_vector(queue: Words) -> int:
    """Return a mask with bit k - 1 set where at least one packet has lead time k."""
    vector = 0
    for index in range(RING, RING + queue[DEADLINE]):
        batch = queue[index]
        lead = ((batch - queue[SLOT]) & EXPIRY_MASK) * (batch >= ONE_PACKET)
        vector |= 1 << lead
    return vector >> 1  # unused entries have set bit 0


def lead_time_vectors(deadline: int) -> int:
    """Return how many vectors there are, unless their table is too large to allocate."""
    if deadline > MAX_VECTOR_BITS:
        raise ValueError(
            "deadline %d needs a table of 2^%d states, 2^%d bytes; the most is deadline %d (32 MB)"
            % (deadline, deadline + 2, deadline + 5, MAX_VECTOR_BITS)
        )
    return 1 << deadline


def create(settings: "dict[str, Any]") -> Words:
    return create_r_learner(settings, lead_time_vectors(settings["deadline"]))
