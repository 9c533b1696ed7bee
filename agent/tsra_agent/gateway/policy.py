"""In each slot, send `next_call` in the beacon, and then tell `hear_slot` how the slot ended.

Neither allocates, and each takes O(log devices) time. Slot numbers count modulo 2**28.
"""

from tsra_agent import calls
from tsra_agent.feedback import NACK
from tsra_agent.gateway import bookings, heaps, layout, search
from tsra_agent.gateway.layout import CALL, ROW_WORDS, ROWS, SEARCHED_AT
from tsra_agent.words import LOW_28_BITS, Words, since, zeros

FIRST_DEADLINE = 64  # assumed until frames say otherwise
LATE_Q4 = 3  # of its deadline: a device that is this far past its turn shows overload
MOST_NAMED = 64  # slots in a row, even then
MOST_NAMED_IF_WORTH = 4
MOST_OPEN = 8  # slots in a row, while only devices over their share wait


def create_gateway(addresses: int) -> Words:
    """Devices have the addresses below this, which is at least 1."""
    gateway = zeros(ROWS + addresses * ROW_WORDS)
    gateway[layout.ADDRESSES] = addresses
    gateway[layout.TICKET_GAP] = 3 * calls.ONE_SLOT
    gateway[layout.TIGHTEST_Q4] = gateway[layout.USUAL_Q4] = FIRST_DEADLINE << 4
    for address in range(addresses):
        gateway[row_of(address) + layout.PLACE] = layout.NOWHERE
    return gateway


def row_of(address: int) -> int:
    return ROWS + address * ROW_WORDS


def next_call(gateway: Words, slot: int) -> int:
    search.pass_slot(gateway)
    row = bookings.first_ready(gateway, slot)
    if row and not search_goes_first(gateway, row, slot):
        heaps.remove(gateway, row)
        gateway[layout.NAMED_AT] = slot
        gateway[CALL] = calls.call_to((row - ROWS) // ROW_WORDS)
    else:
        gateway[SEARCHED_AT] = slot
        is_formality = row > 0 and not (
            is_late(gateway, row, slot) or search.has_found_lately(gateway, slot)
        )
        gateway[CALL] = search.open_call(gateway, is_formality) | (0 if row else calls.SPARE)
    return gateway[CALL]


def search_goes_first(gateway: Words, row: int, slot: int) -> bool:
    """A named slot delivers far more often than an open one, so overload favours names."""
    turn_in = since(gateway[row + layout.KEY], slot)
    deadline = calls.deadline_in(gateway[row + layout.HINT])
    if turn_in > deadline and bookings.overdraft(gateway, row, slot) > 0:
        has_waited = slot - gateway[layout.NAMED_AT] & LOW_28_BITS > MOST_OPEN
        return search.has_any_use_for(gateway, slot) and not has_waited
    is_worth = search.is_worth_a_slot(gateway, slot)
    if is_late(gateway, row, slot):
        named = slot - gateway[SEARCHED_AT] & LOW_28_BITS
        return named > (MOST_NAMED_IF_WORTH if is_worth else MOST_NAMED)
    spare = search.slots_to_spare(gateway)
    return spare < since(gateway[row + layout.EXPIRES_AT], slot) >> 1 and (spare <= 0 or is_worth)


def is_late(gateway: Words, row: int, slot: int) -> bool:
    deadline = calls.deadline_in(gateway[row + layout.HINT])
    return since(slot, gateway[row + layout.KEY]) << 4 > LATE_Q4 * deadline


def hear_slot(gateway: Words, slot: int, feedback: int, age: int, hint: int) -> None:
    """`feedback` is NACK, SILENCE or the address in a decoded frame, whose age and hint follow."""
    call = gateway[CALL]
    is_guided = 0 <= feedback < gateway[layout.ADDRESSES] and hint & calls.DEADLINE_MASK > 0
    was_named = is_guided and call == calls.call_to(feedback)
    if call & calls.OPEN:
        search.hear_open_slot(gateway, feedback, is_guided)
        if is_guided:
            search.note_find(gateway, slot, hint)
    elif not was_named:
        bookings.hear_no_answer(gateway, row_of(call >> 2), slot, feedback == NACK)
    if is_guided:
        bookings.hear_frame(gateway, row_of(feedback), slot, age, hint, was_named)
