"""A queue of packets that expire, at a cost per slot that does not depend on the deadline.

All packets of a device share one deadline, so the oldest is the most urgent and the queue is a
ring. Each entry is a batch, the packets that arrived in one slot: their number in the high bits,
and in the low ten bits the slot number at which they are gone.

Arrivals and expiries multiply by a truth value where an `if` would do: they are random, so the
fast engine would mispredict the branch.
"""

from tsra_agent.words import LOW_28_BITS, Words, count_up, read_counter, zeros

MAX_DEADLINE = 1000
EXPIRY_BITS = 10
EXPIRY_MASK = (1 << EXPIRY_BITS) - 1
ONE_PACKET = 1 << EXPIRY_BITS

SLOT = 0  # the current slot's number, modulo 2**28
DEADLINE = 1
HEAD = 2  # the index of the oldest batch
TAIL = 3  # the index for the next batch
SENDING = 4  # 1 from a decision to send until the end of that slot
SLEEPS = 5  # 1 for a sleeper, 0 for a listener; `tsra_agent.sleep` has the rules
RADIO = 6  # 1 if the radio is on in this slot
REST = 7  # slots still to doze, or if negative, to stay awake
ARRIVED = 8  # this and the next five are two-word counters
TRANSMISSIONS = 10
DELIVERED = 12
EXPIRED = 14
AWAKE = 16  # only a sleeper counts these two
WAKEUPS = 18
RING = 20  # one entry for each slot of the deadline; an unused entry holds no packets


def create_queue(deadline: int, slot: int = 0, sleeps: bool = False) -> Words:
    if not 1 <= deadline <= MAX_DEADLINE:
        raise ValueError("deadline must be 1 to 1000 slots")
    queue = zeros(RING + deadline)
    queue[SLOT] = slot & LOW_28_BITS
    queue[DEADLINE] = deadline
    queue[HEAD] = queue[TAIL] = RING
    queue[SLEEPS if sleeps else RADIO] = 1
    return queue


def wrapped(queue: Words, index: int) -> int:
    return index if index < RING + queue[DEADLINE] else RING


def push(queue: Words, packets: int) -> None:
    """Add this slot's arrivals, which may be none. Call it once a slot, before the decision."""
    tail = queue[TAIL]
    expiry = (queue[SLOT] + queue[DEADLINE]) & EXPIRY_MASK
    queue[TAIL] = wrapped(queue, tail + (packets > 0))
    count_up(queue, ARRIVED, packets)
    queue[tail] = packets << EXPIRY_BITS | expiry


def head_packets(queue: Words) -> int:
    """Return how many packets the most urgent batch holds: 0 for an empty queue."""
    return queue[queue[HEAD]] >> EXPIRY_BITS


def lead_time(queue: Words) -> int:
    """Return the slots left to the most urgent packet, this one included: 0 for an empty queue."""
    batch = queue[queue[HEAD]]
    return ((batch - queue[SLOT]) & EXPIRY_MASK) * (batch >= ONE_PACKET)


def second_lead_time(queue: Words) -> int:
    """Return `lead_time` for the packet behind the most urgent one."""
    if head_packets(queue) > 1:
        return lead_time(queue)
    index = wrapped(queue, queue[HEAD] + 1)
    return 0 if index == queue[TAIL] else (queue[index] - queue[SLOT]) & EXPIRY_MASK


def age_of(queue: Words) -> int:
    """Return how many slots the most urgent packet has waited: 0 in the slot of its arrival."""
    return queue[DEADLINE] - lead_time(queue)


def head_of(queue: Words) -> "tuple[int, int] | None":
    """Return the most urgent packet's age in slots, and a tag that tells it from others as old."""
    tag = head_packets(queue)
    return (age_of(queue), tag) if tag else None


def deliver(queue: Words) -> None:
    """Drop the most urgent packet, which has been acknowledged."""
    head = queue[HEAD]
    batch = queue[head] - ONE_PACKET
    queue[head] = batch
    queue[HEAD] = wrapped(queue, head + (batch < ONE_PACKET))
    count_up(queue, DELIVERED, 1)


def advance(queue: Words) -> None:
    """Go to the next slot. Packets that had only this one left expire."""
    head = queue[HEAD]
    batch = queue[head]
    slot = (queue[SLOT] + 1) & LOW_28_BITS
    expired = (batch >> EXPIRY_BITS) * ((batch - slot) & EXPIRY_MASK == 0)
    queue[SLOT] = slot
    queue[HEAD] = wrapped(queue, head + (expired > 0))
    count_up(queue, EXPIRED, expired)
    queue[head] = batch - (expired << EXPIRY_BITS)


def renumber(queue: Words, slot: int) -> None:
    """Give the coming slot another number. Every packet keeps its lead time."""
    shift = ((slot & LOW_28_BITS) - queue[SLOT]) & EXPIRY_MASK
    queue[SLOT] = slot & LOW_28_BITS
    index = queue[HEAD]
    while shift and index != queue[TAIL]:
        queue[index] = queue[index] & ~EXPIRY_MASK | (queue[index] + shift) & EXPIRY_MASK
        index = wrapped(queue, index + 1)


def read_counters(queue: Words) -> "dict[str, int]":
    return {
        "arrived": read_counter(queue, ARRIVED),
        "transmissions": read_counter(queue, TRANSMISSIONS),
        "delivered": read_counter(queue, DELIVERED),
        "expired": read_counter(queue, EXPIRED),
        "queued": sum(queue[RING + index] >> EXPIRY_BITS for index in range(queue[DEADLINE])),
    }
