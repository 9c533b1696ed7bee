"""The calls that devices have asked for: when each is due, and what to do if it is unanswered."""

from tsra_agent import calls
from tsra_agent.gateway import heaps
from tsra_agent.gateway.layout import (
    CLOCK,
    EXPIRES_AT,
    FRAMES,
    HEARD,
    HEARD_AT,
    HINT,
    KEY,
    MOST_COUNT,
    ONE_MISS,
    OVERDRAWN,
    READY,
    TRIES,
    UNANSWERED,
    WAITING,
)
from tsra_agent.words import LOW_28_BITS, Words, since

# What a device's last hint asked for
NOTHING = 0
NEXT_PACKET = 1  # which waits already
APPOINTMENT = 2
POLLS = 3

MOST_STEPS = 4  # of each kind in a slot, which bounds its time
MOST_MISSES = 6  # appointments in a row, before they lapse
MOST_EMPTY_POLLS = 40
QUICK_TRIES = 3  # later ones are spread over the time left
MOST_TRIES = 16
MOST_SILENT_TRIES = 6
BURST = 16  # calls that a device may have ahead of its share
MOST_LEAD = 8000  # of its clock


def request_in(hint: int) -> int:
    delay = hint >> calls.DELAY_SHIFT & calls.DELAY_MASK
    if hint >> calls.PERIOD_SHIFT:
        return POLLS if delay == calls.POLL else APPOINTMENT
    return NEXT_PACKET if delay else NOTHING


def delay_in(hint: int) -> int:
    return (hint >> calls.DELAY_SHIFT & calls.DELAY_MASK) * calls.delay_unit(hint)


def hear_frame(gateway: Words, row: int, slot: int, age: int, hint: int, was_named: bool) -> None:
    if not gateway[row + HINT]:
        gateway[HEARD] += 1
    gateway[row + HINT], gateway[row + HEARD_AT] = hint, slot
    # Until an appointment has been kept, it may rest on two gaps that were equal by chance.
    gateway[row + TRIES] = 0 if was_named else MOST_MISSES * ONE_MISS
    count(gateway, row + FRAMES)
    if overdraft(gateway, row, slot) > 0:
        count(gateway, row + OVERDRAWN)
    charge(gateway, row, slot)
    heaps.remove(gateway, row)
    request = request_in(hint)
    if request == NEXT_PACKET:
        book(gateway, row, slot + 1, slot + delay_in(hint))
    elif request == APPOINTMENT:
        book_after(gateway, row, slot - age)
    elif request == POLLS:
        book_poll(gateway, row, slot)


def hear_no_answer(gateway: Words, row: int, slot: int, failed: bool) -> None:
    """Without `failed`, the device had no packet or missed the call, or its frame went unheard."""
    gateway[row + TRIES] += 1
    tries, request = gateway[row + TRIES] % ONE_MISS, request_in(gateway[row + HINT])
    if request == POLLS and not failed:
        if tries < MOST_EMPTY_POLLS:
            book_poll(gateway, row, slot)
        return
    charge(gateway, row, slot)
    count(gateway, row + UNANSWERED)
    most = MOST_TRIES if failed or request == NEXT_PACKET else MOST_SILENT_TRIES
    if request == POLLS:
        most = MOST_EMPTY_POLLS
    elif gateway[row + TRIES] > ONE_MISS:
        most >>= 1
    if tries >= most:
        give_up(gateway, row)
        return
    left = max(since(gateway[row + EXPIRES_AT], slot), 0)
    pause = 0 if tries < QUICK_TRIES or request == POLLS else left // (8 if failed else 3)
    book(gateway, row, slot + 1 + pause, gateway[row + EXPIRES_AT])


def give_up(gateway: Words, row: int) -> None:
    """Leave this packet, and expect the next if the device keeps time."""
    misses, hint = gateway[row + TRIES] // ONE_MISS + 1, gateway[row + HINT]
    gateway[row + TRIES] = misses * ONE_MISS
    if request_in(hint) == APPOINTMENT and misses <= MOST_MISSES:
        book_after(gateway, row, gateway[row + EXPIRES_AT] - calls.deadline_in(hint))


def book_after(gateway: Words, row: int, arrived_at: int) -> None:
    hint = gateway[row + HINT]
    arrives_at = arrived_at + (hint >> calls.PERIOD_SHIFT)
    book(gateway, row, arrives_at + delay_in(hint), arrives_at + calls.deadline_in(hint))


def book_poll(gateway: Words, row: int, slot: int) -> None:
    hint = gateway[row + HINT]
    book(gateway, row, slot + (hint >> calls.PERIOD_SHIFT), slot + calls.deadline_in(hint))


def book(gateway: Words, row: int, wakes_at: int, expires_at: int) -> None:
    gateway[row + KEY] = wakes_at & LOW_28_BITS
    gateway[row + EXPIRES_AT] = expires_at & LOW_28_BITS
    heaps.push(gateway, WAITING, row)


def first_ready(gateway: Words, slot: int) -> int:
    """Return the row of the listening device whose turn is first, or 0."""
    for _ in range(MOST_STEPS):
        row = heaps.row_at(gateway, WAITING, 0)
        if not gateway[WAITING] or since(gateway[row + KEY], slot) > 0:
            break
        heaps.remove(gateway, row)
        gateway[row + KEY] = slot + turn_in(gateway, row, slot) & LOW_28_BITS
        heaps.push(gateway, READY, row)
    for _ in range(MOST_STEPS):
        row = heaps.row_at(gateway, READY, 0)
        if not gateway[READY] or not is_too_late(gateway, row, slot):
            break
        heaps.remove(gateway, row)
        give_up(gateway, row)
    return heaps.row_at(gateway, READY, 0) if gateway[READY] else 0


def turn_in(gateway: Words, row: int, slot: int) -> int:
    """Earliest deadline first. Those passed over last time go ahead, and the greedy go last."""
    deadline = calls.deadline_in(gateway[row + HINT])
    turn = since(gateway[row + EXPIRES_AT], slot) - (deadline >> 1)
    if gateway[row + TRIES] >= ONE_MISS:
        turn -= deadline * min(gateway[row + TRIES] // ONE_MISS, 4) >> 3
    debt = overdraft(gateway, row, slot)
    return max(turn, debt) if debt > 0 else turn


def is_too_late(gateway: Words, row: int, slot: int) -> bool:
    """Only a device that keeps time is known to have no other packet."""
    hint = gateway[row + HINT]
    ends_at = gateway[row + EXPIRES_AT] + max(delay_in(hint) + 4 - calls.deadline_in(hint), 0)
    return request_in(hint) == APPOINTMENT and since(slot, ends_at) >= 0


def share_of(gateway: Words, row: int) -> int:
    """Return the slots that each call costs.

    An eighth of the channel is free, but only about twice an equal share to a device whose queue is
    full of packets that are about to expire.
    """
    hint = gateway[row + HINT]
    is_flooded = request_in(hint) == NEXT_PACKET and delay_in(hint) <= calls.deadline_in(hint) >> 2
    return min(4 + (gateway[HEARD] >> 1), MOST_LEAD // (2 * BURST) if is_flooded else 8)


def clock_lead(gateway: Words, row: int, slot: int) -> int:
    lead = gateway[row + CLOCK] - slot & LOW_28_BITS
    return lead if lead <= MOST_LEAD else 0


def overdraft(gateway: Words, row: int, slot: int) -> int:
    return clock_lead(gateway, row, slot) - BURST * share_of(gateway, row)


def charge(gateway: Words, row: int, slot: int) -> None:
    lead = min(clock_lead(gateway, row, slot) + share_of(gateway, row), MOST_LEAD)
    gateway[row + CLOCK] = slot + lead & LOW_28_BITS


def count(gateway: Words, at: int) -> None:
    gateway[at] = min(gateway[at] + 1, MOST_COUNT)
