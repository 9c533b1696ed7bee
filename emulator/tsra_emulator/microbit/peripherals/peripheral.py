"""What all of Nordic's peripherals share: tasks, events, and an interrupt that events raise."""

from collections.abc import Callable, Mapping
from functools import partial

from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.registers import Registers

FIRST_EVENT = 0x100
SHORTS = 0x200
INTENSET = 0x304
INTENCLR = 0x308


class Peripheral(Registers):
    def __init__(self, base: int, nvic: Nvic) -> None:
        super().__init__(base)
        self._nvic = nvic
        self._interrupt = base >> 12 & 31
        self._enabled_events: list[int] = []
        self.timeline = nvic.timeline
        self.on_write[INTENSET] = lambda bits: self._enable(self.values[INTENSET] | bits)
        self.on_write[INTENCLR] = lambda bits: self._enable(self.values[INTENSET] & ~bits)
        nvic.lines[self._interrupt] = self._is_raised

    def reset(self) -> None:
        super().reset()
        self._enable(0)

    def add_tasks(self, tasks: Mapping[int, Callable[[], None]]) -> None:
        for register, task in tasks.items():
            self.on_write[register] = partial(_trigger, task)

    def signal(self, event: int) -> None:
        self.values[event] = 1
        if event in self._enabled_events:
            self._nvic.pend(1 << self._interrupt)

    def _enable(self, bits: int) -> None:
        self.values[INTENSET] = self.values[INTENCLR] = bits
        self._enabled_events = [FIRST_EVENT + 4 * bit for bit in range(32) if bits >> bit & 1]
        if self._is_raised():
            self._nvic.pend(1 << self._interrupt)

    def _is_raised(self) -> bool:
        return any(map(self.values.get, self._enabled_events))


def _trigger(task: Callable[[], None], value: int) -> None:
    if value:
        task()
