"""What devices tell the access point in mid-run, so that a window's losses and sleep are known."""

from collections.abc import Callable
from typing import Any, NamedTuple

from tsra_agent.deadline_queue import AWAKE, DELIVERED, EXPIRED, WAKEUPS, head_of
from tsra_agent.words import Words, read_counter
from tsra_emulator.channel.rules import deliveries_of, was_delivered
from tsra_emulator.plan import NEVER

# A device's address, the packets that have left its queue, the age and tag of the oldest that has
# not (or None), and a sleeper's slots awake and wake-ups.
Counts = tuple[int, int, tuple[int, int] | None, int, int]


class CountSlots(NamedTuple):
    """The slots at whose start devices give their counts. 0 means none of that sort."""

    at: int = 0
    every: int = 0

    def after(self, slot: int) -> int:
        regular = (slot // self.every + 1) * self.every if self.every else NEVER
        return self.at if slot < self.at < regular else regular


class Counting(NamedTuple):
    """When a station counts, and where the counts go."""

    slots: CountSlots = CountSlots()
    send: Callable[[int, list[Counts]], None] = lambda slot, counts: None


def counts_of(address: int, queue: Words) -> Counts:
    gone = read_counter(queue, DELIVERED) + read_counter(queue, EXPIRED)
    return address, gone, head_of(queue), read_counter(queue, AWAKE), read_counter(queue, WAKEUPS)


def counts_event(channel: Words, slot: int, counts: list[Counts]) -> dict[str, Any]:
    """Reconcile counts with the channel as it was at the start of their slot."""
    columns: dict[str, list[int]] = {
        name: [] for name in ("addresses", "delivered", "lost", "awake", "wakeups")
    }
    for address, gone, head, awake, wakeups in counts:
        delivered = deliveries_of(channel, address)
        # A delivered packet whose ACK was missed may still be at the head of the queue.
        settled = gone + bool(head and was_delivered(channel, slot, address, *head))
        row = address, delivered, max(0, settled - delivered), awake, wakeups
        for column, value in zip(columns.values(), row, strict=True):
            column.append(value)
    return {"event": "counts", "slot": slot, **columns}
