"""WDT, with one reload register. Once started, only its own bite or a power cut stops it."""

from collections.abc import Callable
from typing import NamedTuple

from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import Peripheral
from tsra_emulator.microbit.timeline import CYCLES_PER_US

TASKS_START = 0x000
RUNSTATUS = 0x400
CRV = 0x504
RR0 = 0x600
RELOAD = 0x6E524635
TICKS_PER_S = 32768


class Countdown(NamedTuple):
    cycles: int
    ends_at: int


class Watchdog(Peripheral):
    def __init__(self, nvic: Nvic, bite: Callable[[], None]) -> None:
        super().__init__(0x40010000, nvic)
        self.countdown: Countdown | None = None
        self._bite = bite
        self.on_read[RUNSTATUS] = lambda: int(self.countdown is not None)
        self.on_write[RR0] = self._reload
        self.add_tasks({TASKS_START: self._start})

    def reset(self) -> None:
        super().reset()
        self.values[CRV] = 0xFFFFFFFF
        self.countdown = None

    def resume(self, countdown: Countdown) -> None:
        self.countdown = countdown
        self.timeline.at(self, countdown.ends_at, self._bite)

    def _start(self) -> None:
        if not self.countdown:
            cycles = (self.values[CRV] + 1) * CYCLES_PER_US * 10**6 // TICKS_PER_S
            self.resume(Countdown(cycles, self.timeline.now + cycles))

    def _reload(self, word: int) -> None:
        if self.countdown and word == RELOAD:
            self.resume(self.countdown._replace(ends_at=self.timeline.now + self.countdown.cycles))
