"""NVMC, for a firmware that counts on a write to the flash only clearing bits."""

import numpy as np
from unicorn import Uc

from tsra_emulator.microbit.chip import NRF52833
from tsra_emulator.microbit.peripherals.nvmc import CONFIG, Nvmc

READYNEXT = 0x408
WRITE_ENABLED = 1
FILES = range(0x6C000, NRF52833.flash_bytes)  # and the firmware's own settings


class ClearingNvmc(Nvmc):
    def __init__(self, unicorn: Uc) -> None:
        super().__init__(unicorn, NRF52833.page_bytes)
        self._before = b""
        self.on_read[READYNEXT] = lambda: 1
        self.on_write[CONFIG] = self._configure

    def reset(self) -> None:
        self._configure(0)
        super().reset()

    def _configure(self, mode: int) -> None:
        """Watching each store would slow all of them, so bits are put right when writing ends."""
        if self.values[CONFIG] == WRITE_ENABLED:
            before, after = (np.frombuffer(each, np.uint8) for each in (self._before, self._read()))
            self._unicorn.mem_write(FILES.start, (before & after).tobytes())
        if mode == WRITE_ENABLED:
            self._before = self._read()
        self.values[CONFIG] = mode

    def _read(self) -> bytes:
        return bytes(self._unicorn.mem_read(FILES.start, len(FILES)))
