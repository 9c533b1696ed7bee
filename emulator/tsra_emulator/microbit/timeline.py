"""A board's own time, in cycles of its crystal, and what is due to happen in it."""

import math
from collections.abc import Callable, Hashable

from tsra_emulator.microbit.meter import CYCLES, LIMIT

CYCLES_PER_US = 16
NEVER = 1 << 62


class Timeline:
    def __init__(self, meter: memoryview, clock_error_ppm: float) -> None:
        self._meter = meter
        self._cycles_per_us = CYCLES_PER_US * (1 + clock_error_ppm / 1e6)
        self._alarms: dict[Hashable, tuple[int, Callable[[], None]]] = {}
        self.next_alarm = NEVER  # it may be early, after an alarm was moved or cancelled
        self.reached_us = 0.0  # where the last run ended, which is "now" to the world outside

    @property
    def now(self) -> int:
        return self._meter[CYCLES]

    def true_us(self, cycle: int) -> float:
        return cycle / self._cycles_per_us

    def cycle_at(self, true_us: float) -> int:
        return math.ceil(true_us * self._cycles_per_us)

    def at(self, key: Hashable, cycle: int, action: Callable[[], None]) -> None:
        """Set an alarm, in place of any other with this key."""
        self._alarms[key] = cycle, action
        if cycle < self.next_alarm:
            self.next_alarm = cycle
            self._meter[LIMIT] = min(self._meter[LIMIT], cycle)

    def cancel(self, key: Hashable) -> None:
        self._alarms.pop(key, None)

    def clear(self) -> None:
        self._alarms.clear()
        self.next_alarm = NEVER

    def pause(self) -> None:
        """Have the CPU stop after the block that it is in."""
        self._meter[LIMIT] = 0

    def ring_if_due(self, key: Hashable) -> None:
        """Carry out one alarm within a block; others wait for its end."""
        if key in self._alarms and self._alarms[key][0] <= self._meter[CYCLES]:
            self._alarms.pop(key)[1]()

    def ring(self) -> None:
        """Carry out the alarms that are due, in order."""
        while True:
            first, self.next_alarm = None, NEVER
            for key, (cycle, _) in self._alarms.items():
                if cycle < self.next_alarm:
                    first, self.next_alarm = key, cycle
            if self.next_alarm > self._meter[CYCLES]:
                return
            self._alarms.pop(first)[1]()
