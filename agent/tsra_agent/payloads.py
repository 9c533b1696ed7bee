"""The packets themselves, in the order of the deadline queue, which only counts them."""

from tsra_agent.words import count_up, read_counter, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_IN_A_SLOT = (1 << 20) - 1  # what one batch of the queue can count


class Payloads:
    def __init__(self, capacity: int) -> None:
        self.held = 0
        self.offered = 0  # held, but not yet in the queue
        self._ring = [None] * capacity  # type: list[Any]
        self._oldest = 0
        self._refused = zeros(2)

    def add(self, packet: object) -> bool:
        if self.held == len(self._ring) or self.offered == MOST_IN_A_SLOT:
            count_up(self._refused, 0, 1)
            return False
        self._ring[(self._oldest + self.held) % len(self._ring)] = packet
        self.held += 1
        self.offered += 1
        return True

    def take_offered(self) -> int:
        offered = self.offered
        self.offered = 0
        return offered

    def oldest(self) -> "Any":
        return self._ring[self._oldest]

    def pop(self) -> "Any":
        packet = self._ring[self._oldest]
        self._ring[self._oldest] = None
        self._oldest = (self._oldest + 1) % len(self._ring)
        self.held -= 1
        return packet

    def refused(self) -> int:
        return read_counter(self._refused, 0)
