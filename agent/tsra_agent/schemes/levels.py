"""How `timely` contends: a binary stack, which new packets join at the bottom.

A packet is sent while its level is below one. A NACK scatters its senders over two levels and
pushes the rest down one; any other slot lifts everyone. A listener also tracks the bottom of the
stack, so that its new packet keeps out of the collisions being resolved. Each device keeps its own
count, and all counts meet at zero whenever the channel is quiet.
"""

from tsra_agent.deadline_queue import DEADLINE, lead_time
from tsra_agent.feedback import FAILED, UNHEARD
from tsra_agent.stream import STREAM_WORDS, draw
from tsra_agent.words import Words

LEVEL = STREAM_WORDS
BOTTOM = LEVEL + 1
LEVELS_END = BOTTOM + 1

ONE_LEVEL = 256
GROWTH = 104  # of the stack in a slot, so each level gets about 2.5 slots' arrivals
DEEPEST = 100  # the bottom's limit, for each slot of the deadline
LATEST = 180  # a packet's deepest start, for each slot that it has left

# A device that does not track the bottom guesses it, and so mostly listens for one slot first.
# It also rises more slowly, to leave room for the packets that others put in above it.
GUESSED_BOTTOM = 230
SLOW_LIFT = 160

FIRST_BACKOFF = 6 * ONE_LEVEL
BACKOFF_GROWTH = 180  # for each slot of the packet's age


def join_stack(memory: Words, lead: int) -> None:
    memory[LEVEL] = min(memory[BOTTOM] + draw(memory) % GROWTH, (lead - 1) * LATEST)


def scatter(memory: Words, queue: Words, observation: int) -> None:
    """Draw a level after a failure. If no NACK came, nobody has made room, so back off further."""
    span = 2 * ONE_LEVEL
    if observation != FAILED:
        lead = lead_time(queue)
        span = min(FIRST_BACKOFF + (queue[DEADLINE] - lead) * BACKOFF_GROWTH, lead * ONE_LEVEL)
    memory[LEVEL] = draw(memory) % span


def move(memory: Words, observation: int, lift: int) -> None:
    if observation == FAILED:
        memory[LEVEL] += ONE_LEVEL
    elif observation != UNHEARD:
        memory[LEVEL] -= lift


def track_bottom(memory: Words, queue: Words, observation: int) -> bool:
    """Return whether the stack is so deep that packets expire in it."""
    bottom = memory[BOTTOM] + GROWTH
    bottom = max(bottom, ONE_LEVEL) + ONE_LEVEL if observation == FAILED else bottom - ONE_LEVEL
    deepest = queue[DEADLINE] * DEEPEST
    memory[BOTTOM] = max(0, min(bottom, deepest))
    return bottom > deepest
