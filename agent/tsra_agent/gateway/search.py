"""The search for packets that nobody has booked: first come, first served, by halving a window.

That is Gallager's splitting, which needs to hear collisions. Where they sound like silence the
window just moves on, and the devices in it draw later tickets.
"""

from tsra_agent import calls
from tsra_agent.calls import ONE_SLOT, TICKET_BITS
from tsra_agent.feedback import NACK
from tsra_agent.gateway.layout import (
    CALL,
    FOUND_AT,
    IS_FIRST_HALF,
    LAG,
    SPLITS,
    TICKET_GAP,
    TIGHTEST_Q4,
    URGENT_CALLS,
    USUAL_Q4,
    WIDTH,
)
from tsra_agent.words import LOW_28_BITS, Words

FILL_Q4 = 18  # tickets in a fresh window
WORTH_Q4 = 12  # and in one that is worth a slot
CROWDED_GAP = 170  # between tickets, below which the search needs every slot
MOST_SPLITS = 6  # a failure that outlasts them is a bad link, or a crowd
SURE_SPLITS = 3  # up to here, a failure is taken for a collision
LONGEST_GAP = 64  # slots
LONGEST_PATIENCE = 60
RESERVE = 5  # slots that a packet needs once the window has reached it


def pass_slot(gateway: Words) -> None:
    """In overload, give up the tickets that are too old to be in time."""
    gateway[LAG] += ONE_SLOT
    most = max((gateway[USUAL_Q4] >> 4) - RESERVE, RESERVE) << TICKET_BITS
    if gateway[LAG] > most + (gateway[WIDTH] if gateway[SPLITS] else 0):
        gateway[LAG], gateway[SPLITS] = most - (most >> 4), 0


def slots_to_spare(gateway: Words) -> int:
    """The search may wait a quarter of the tightest deadline, and half that in mid-split."""
    patience = gateway[TIGHTEST_Q4] >> (7 if gateway[SPLITS] else 6)
    return min(patience, LONGEST_PATIENCE) - (gateway[LAG] >> TICKET_BITS)


def is_worth_a_slot(gateway: Words, slot: int) -> bool:
    is_full = gateway[LAG] << 4 >= gateway[TICKET_GAP] * WORTH_Q4
    return gateway[SPLITS] > 0 or (is_full and has_found_lately(gateway, slot))


def has_any_use_for(gateway: Words, slot: int) -> bool:
    is_crowded = gateway[TICKET_GAP] < CROWDED_GAP and has_found_lately(gateway, slot)
    return is_crowded or gateway[SPLITS] > 0 or gateway[LAG] > ONE_SLOT


def has_found_lately(gateway: Words, slot: int) -> bool:
    return slot - gateway[FOUND_AT] & LOW_28_BITS <= 4 * LONGEST_GAP


def open_call(gateway: Words, is_formality: bool) -> int:
    """A window that is not expected to find anyone takes in the whole lag."""
    if gateway[URGENT_CALLS]:
        return 2 + (gateway[TIGHTEST_Q4] >> 4) << calls.LAG_SHIFT | calls.OPEN
    if not gateway[SPLITS]:
        width = max(gateway[TICKET_GAP] * FILL_Q4 >> 4, gateway[LAG] if is_formality else ONE_SLOT)
        gateway[WIDTH], gateway[IS_FIRST_HALF] = min(width, gateway[LAG], calls.MOST_WIDTH), 0
    return gateway[LAG] << calls.LAG_SHIFT | gateway[WIDTH] << calls.WIDTH_SHIFT | calls.OPEN


def hear_open_slot(gateway: Words, feedback: int, is_found: bool) -> None:
    if not calls.width_of(gateway[CALL]):
        gateway[URGENT_CALLS] = gateway[URGENT_CALLS] - 1 if feedback == NACK else 0
    elif feedback == NACK:
        # An urgent packet joins whatever window is open, so it can only be behind a failure.
        gateway[URGENT_CALLS] = 2 if 4 * gateway[TIGHTEST_Q4] < gateway[USUAL_Q4] else 0
        gateway[IS_FIRST_HALF] = 0
        if not split(gateway, MOST_SPLITS):
            move_on(gateway)
    else:
        all_in_second_half = gateway[IS_FIRST_HALF] and not is_found
        move_on(gateway)
        if all_in_second_half:
            split(gateway, SURE_SPLITS + 1)


def note_find(gateway: Words, slot: int, hint: int) -> None:
    """A hint says how many tickets its frame took, which tells of collisions without NACKs."""
    draws = hint >> calls.DRAWS_SHIFT & calls.MOST_DRAWS
    gap = min(slot - gateway[FOUND_AT] & LOW_28_BITS, LONGEST_GAP) << TICKET_BITS
    gateway[TICKET_GAP] += gap - (1 + draws) * gateway[TICKET_GAP] >> 5
    if draws > 1:  # windows that are far too wide find too little for the mean to follow
        gateway[TICKET_GAP] = min(gateway[TICKET_GAP], max(3 * gateway[WIDTH] >> 2, 2 * ONE_SLOT))
    gateway[FOUND_AT] = slot
    deadline_q4 = calls.deadline_in(hint) << 4
    gateway[USUAL_Q4] += deadline_q4 - gateway[USUAL_Q4] >> 4
    gateway[TIGHTEST_Q4] = min(gateway[TIGHTEST_Q4] + (gateway[TIGHTEST_Q4] >> 6) + 1, deadline_q4)


def split(gateway: Words, most_splits: int) -> bool:
    if gateway[SPLITS] >= most_splits or gateway[WIDTH] < 2:
        return False
    gateway[WIDTH] = gateway[WIDTH] + 1 >> 1
    gateway[SPLITS] += 1
    gateway[IS_FIRST_HALF] = 1
    return True


def move_on(gateway: Words) -> None:
    """After the first half of a window comes the second, and after any other a fresh one."""
    gateway[LAG] = max(0, gateway[LAG] - gateway[WIDTH])
    if not gateway[IS_FIRST_HALF]:
        gateway[SPLITS] = 0
    gateway[IS_FIRST_HALF] = 0
