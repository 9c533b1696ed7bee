"""How `timely` contends: a binary stack, which new packets join at the bottom.

A packet is sent while its level is below one. A NACK scatters its senders over two levels and
pushes the rest down one; any other slot lifts everyone. A listener tracks the bottom of the stack,
so that its new packet keeps out of the collisions being resolved. A sleeper guesses the bottom.
Each device keeps its own count, and all counts meet at zero whenever the channel is quiet.
"""

from tsra_agent.deadline_queue import DEADLINE, MAX_DEADLINE, lead_time
from tsra_agent.feedback import FAILED
from tsra_agent.stream import STREAM_WORDS, draw
from tsra_agent.words import Words

LEVEL = STREAM_WORDS
BOTTOM = LEVEL + 1
LIFT = BOTTOM + 1  # how far this packet rises in a slot without a NACK
NACKED = LIFT + 1  # whether the last slot heard had a NACK
LEVELS_END = NACKED + 1

# Silence straight after a NACK: all who collided must be on the next level. They scatter again at
# once, without a slot spent on finding that out (Massey's improvement of the tree algorithm).
EMPTY_HALF = -1

ONE_LEVEL = 256
GROWTH = 100  # of the stack in a slot, so that a level gets about 2.5 slots' arrivals
DEEPEST = 100  # the bottom's limit, for each slot of the deadline
LATEST = 180  # a packet's deepest start, for each slot that it has beyond RESERVE
RESERVE = 4  # slots
JAMMED_BOTTOM = 15 * ONE_LEVEL  # a sleeper's guess, if it hears nothing but NACKs

# A packet whose place is a guess rises slowly, so that it lets the others finish.
SLEEPERS_LIFT = 192
SEEKERS_LIFT = 128
SEEKERS_BOTTOM = 230  # so most listen for one slot before they send

FIRST_BACKOFF = 12 * ONE_LEVEL
BACKOFF_GROWTH = 180  # for each slot of the packet's age
LONGEST_BACKOFF = 230  # for each slot that it has left


def join_stack(memory: Words, lead: int) -> None:
    memory[LEVEL] = min(memory[BOTTOM] + draw(memory) % GROWTH, (lead - RESERVE) * LATEST)


def scatter(memory: Words, queue: Words, observation: int) -> None:
    """Draw a level after a failure. If no NACK came, nobody has made room, so back off further."""
    span = 2 * ONE_LEVEL
    if observation != FAILED:
        lead = lead_time(queue)
        span = FIRST_BACKOFF + (queue[DEADLINE] - lead) * BACKOFF_GROWTH
        span = min(span, lead * LONGEST_BACKOFF)
    memory[LEVEL] = draw(memory) % span


def move(memory: Words, heard: int) -> None:
    if heard == FAILED:
        memory[LEVEL] = min(memory[LEVEL] + ONE_LEVEL, MAX_DEADLINE * ONE_LEVEL)
    elif heard != EMPTY_HALF or memory[LIFT] != ONE_LEVEL:
        memory[LEVEL] -= memory[LIFT]
    elif memory[LEVEL] < 2 * ONE_LEVEL:
        memory[LEVEL] = draw(memory) % (2 * ONE_LEVEL)


def track_bottom(memory: Words, queue: Words, heard: int) -> bool:
    """Return whether the stack is so deep that packets expire in it."""
    bottom = memory[BOTTOM] + GROWTH
    if heard == FAILED:
        bottom = max(bottom, ONE_LEVEL) + ONE_LEVEL
    elif heard != EMPTY_HALF:
        bottom = max(bottom - ONE_LEVEL, 0)
    memory[BOTTOM] = min(bottom, queue[DEADLINE] * DEEPEST)
    return bottom > memory[BOTTOM]


def guess_bottom(memory: Words, heard: int) -> None:
    """Go by the share of NACKs in about the last 16 slots heard. A quiet channel means no wait."""
    memory[BOTTOM] += ((JAMMED_BOTTOM if heard == FAILED else 0) - memory[BOTTOM]) >> 4
