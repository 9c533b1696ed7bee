"""A queue of packets that expire, at a cost per slot that does not depend on the deadline.

All packets of a device share one deadline, so the oldest is the most urgent and the queue is a
ring. Each entry is a batch, the packets that arrived in one slot: their number in the high bits,
and in the low ten bits the slot number at which they are gone.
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
ARRIVED = 5  # this and the next three are two-word counters
TRANSMISSIONS = 7
DELIVERED = 9
EXPIRED = 11
RING = 13  # one entry for each slot of the deadline; an unused entry holds no packets


def create_queue(deadline: int, slot: int = 0) -> Words:
    if not 1 <= deadline <= MAX_DEADLINE:
        raise ValueError("deadline must be 1 to 1000 slots")
    queue = zeros(RING + deadline)
    queue[SLOT] = slot & LOW_28_BITS
    queue[DEADLINE] = deadline
    queue[HEAD] = queue[TAIL] = RING
    return queue


def step_round(queue: Words, end: int, steps: int) -> None:
    """Move HEAD or TAIL by no step or one."""
    index = queue[end] + steps
    queue[end] = index if index < RING + queue[DEADLINE] else RING


def push(queue: Words, packets: int) -> None:
    """Add this slot's arrivals, which may be none. Call it once a slot, before the decision."""
    expiry = (queue[SLOT] + queue[DEADLINE]) & EXPIRY_MASK
    queue[queue[TAIL]] = packets << EXPIRY_BITS | expiry
    step_round(queue, TAIL, packets > 0)
    count_up(queue, ARRIVED, packets)


def head_packets(queue: Words) -> int:
    """Return how many packets the most urgent batch holds: 0 for an empty queue."""
    return queue[queue[HEAD]] >> EXPIRY_BITS


def lead_time(queue: Words) -> int:
    """Return the slots left to the most urgent packet, this one included: 0 for an empty queue."""
    batch = queue[queue[HEAD]]
    return ((batch - queue[SLOT]) & EXPIRY_MASK) * (batch >= ONE_PACKET)


def remove(queue: Words, packets: int, counter: int) -> None:
    """Take packets from the most urgent batch, and count them as DELIVERED or EXPIRED."""
    emptied = (packets > 0) & (packets == head_packets(queue))
    queue[queue[HEAD]] -= packets << EXPIRY_BITS
    step_round(queue, HEAD, emptied)
    count_up(queue, counter, packets)


def advance(queue: Words) -> None:
    """Go to the next slot. Packets that had only this one left expire."""
    remove(queue, head_packets(queue) * (lead_time(queue) == 1), EXPIRED)
    queue[SLOT] = (queue[SLOT] + 1) & LOW_28_BITS


def read_counters(queue: Words) -> "dict[str, int]":
    return {
        "arrived": read_counter(queue, ARRIVED),
        "transmissions": read_counter(queue, TRANSMISSIONS),
        "delivered": read_counter(queue, DELIVERED),
        "expired": read_counter(queue, EXPIRED),
        "queued": sum(queue[RING + index] >> EXPIRY_BITS for index in range(queue[DEADLINE])),
    }
