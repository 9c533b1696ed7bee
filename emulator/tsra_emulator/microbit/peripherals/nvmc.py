"""NVMC, which erases the flash. Erasing and writing take no time."""

from unicorn import Uc

from tsra_emulator.microbit.firmware import ERASED
from tsra_emulator.microbit.peripherals.registers import Registers

READY = 0x400
CONFIG = 0x504
ERASEPAGE = 0x508
ERASE_ENABLED = 2


class Nvmc(Registers):
    def __init__(self, unicorn: Uc, page_bytes: int) -> None:
        super().__init__(0x4001E000)
        self._unicorn = unicorn
        self._page_bytes = page_bytes
        self.on_read[READY] = lambda: 1
        self.on_write[ERASEPAGE] = self._erase

    def _erase(self, address: int) -> None:
        if self.values[CONFIG] == ERASE_ENABLED:
            self._unicorn.mem_write(address & -self._page_bytes, ERASED * self._page_bytes)
