"""POWER and CLOCK, which share a block. Oscillators start at once."""

from typing import NamedTuple

from tsra_emulator.microbit.meter import INSTRUCTIONS
from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import Peripheral

TASKS_HFCLKSTART = 0x000
TASKS_LFCLKSTART = 0x008
EVENTS_HFCLKSTARTED = 0x100
EVENTS_LFCLKSTARTED = 0x104
GPREGRET = 0x51C  # the firmware leaves it alone, so a program can write it to time itself


class Mark(NamedTuple):
    """A write to GPREGRET."""

    value: int
    time_us: float
    instructions: int


class Power(Peripheral):
    def __init__(self, nvic: Nvic, meter: memoryview) -> None:
        super().__init__(0x40000000, nvic)
        self.marks: list[Mark] = []
        self._meter = meter
        self.on_write[GPREGRET] = self._mark
        self.add_tasks(
            {
                TASKS_HFCLKSTART: lambda: self.signal(EVENTS_HFCLKSTARTED),
                TASKS_LFCLKSTART: lambda: self.signal(EVENTS_LFCLKSTARTED),
            }
        )

    def _mark(self, value: int) -> None:
        self.values[GPREGRET] = value & 0xFF
        time_us = self.timeline.true_us(self.timeline.now)
        self.marks.append(Mark(value, time_us, self._meter[INSTRUCTIONS]))
