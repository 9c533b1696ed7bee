"""TEMP, the thermometer on the die. A measurement takes no time."""

from collections.abc import Callable

from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import Peripheral

TASKS_START = 0x000
EVENTS_DATARDY = 0x100
TEMP = 0x508  # quarters of a degree, signed


class Thermometer(Peripheral):
    def __init__(self, nvic: Nvic, celsius: Callable[[], float]) -> None:
        super().__init__(0x4000C000, nvic)
        self._celsius = celsius
        self.add_tasks({TASKS_START: self._measure})

    def _measure(self) -> None:
        self.values[TEMP] = round(4 * self._celsius()) & 0xFFFFFFFF
        self.signal(EVENTS_DATARDY)
