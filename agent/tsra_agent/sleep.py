"""When a sleeper's radio is on: while it holds a packet, unless its scheme asks otherwise.

A scheme is not called in a slot with the radio off. It can tell from the slot number how long it
slept. A listener's radio is always on, so `doze` and `stay_awake` change nothing there.
"""

from tsra_agent.deadline_queue import (
    AWAKE,
    RADIO,
    REST,
    SENDING,
    SLEEPS,
    SLOT,
    WAKEUPS,
    head_packets,
    lead_time,
)
from tsra_agent.words import LOW_28_BITS, Words, count_up

FOR_EVER = LOW_28_BITS


def doze(queue: Words, slots: int) -> None:
    """Keep the radio off although a packet waits. It ends early if the queue empties.

    Asked in `decide`, the count includes this slot. Asked in `observe`, it starts with the next.
    """
    queue[REST] = slots


def stay_awake(queue: Words, slots: int) -> None:
    """Keep the radio on although the queue may be empty. Slots are counted as for `doze`."""
    queue[REST] = -slots


def wants_radio(queue: Words) -> bool:
    return queue[REST] < 0 or (queue[REST] == 0 and head_packets(queue) > 0)


def switch_radio(queue: Words) -> None:
    """Settle whether a sleeper's radio is on in this slot, once its scheme has decided."""
    if queue[SENDING] or wants_radio(queue):
        count_up(queue, WAKEUPS, 1 - queue[RADIO])
        count_up(queue, AWAKE, 1)
        queue[RADIO] = 1
    else:
        queue[RADIO] = 0
    if queue[REST]:
        queue[REST] += 1 if queue[REST] < 0 else -1


def quiet_slots(queue: Words) -> int:
    """Return for how many slots nothing happens, unless a packet arrives. Ask between slots.

    A doze counts up to the slot in which a packet would expire.
    """
    if not queue[SLEEPS] or queue[REST] < 0:
        return 0
    if not head_packets(queue):
        return FOR_EVER
    return min(queue[REST], lead_time(queue) - 1)


def sleep_through(queue: Words, slots: int) -> None:
    """Pass up to `quiet_slots` slots in one step."""
    if slots:
        queue[SLOT] = (queue[SLOT] + slots) & LOW_28_BITS
        queue[REST] = max(0, queue[REST] - slots)
        queue[RADIO] = 0
