"""A micro:bit V2. It is used just as a V1 is."""

from pathlib import Path

from tsra_emulator.microbit import firmware
from tsra_emulator.microbit.board import Microbit
from tsra_emulator.microbit.chip import NRF52833
from tsra_emulator.microbit.peripherals import timer
from tsra_emulator.microbit.peripherals.registers import Registers
from tsra_emulator.microbit.v2 import twim
from tsra_emulator.microbit.v2.core import CortexM4, NvicM4
from tsra_emulator.microbit.v2.ecb import Ecb
from tsra_emulator.microbit.v2.neighbours import Neighbours
from tsra_emulator.microbit.v2.nvmc import ClearingNvmc
from tsra_emulator.microbit.v2.uarte import Uarte
from tsra_emulator.microbit.v2.watchdog import Watchdog

CLOCK_TIMERS = timer.BASES[:2]
STILL_TIMERS = (0x4000A000, 0x4001A000, 0x4001B000)  # for the microphone, touch and the display

RESETREAS = 0x400  # in POWER
BY_WATCHDOG = 2
BY_REQUEST = 4


def read_hex(path: Path) -> bytes:
    """Return the image that a hex file for the micro:bit V2 leaves on an erased board."""
    return firmware.read_hex(path, NRF52833)


class MicrobitV2(Microbit):
    CHIP = NRF52833
    BOOT_US = 1_300_000  # the firmware gives the USB interface chip a second to start
    _CPU = CortexM4
    _NVIC = NvicM4
    _cpu: CortexM4
    _nvic: NvicM4

    def _own_peripherals(self) -> list[Registers]:
        nvic, unicorn = self._nvic, self._cpu.unicorn
        self._cpu.vector_table = nvic.vector_table
        self._power.on_write[RESETREAS] = self._clear_reasons
        self.serial = Uarte(nvic, unicorn)
        self._watchdog = Watchdog(nvic, lambda: self._restart(BY_WATCHDOG))
        neighbours = Neighbours(self._timeline)
        return [
            *(self.serial, self._watchdog, neighbours, ClearingNvmc(unicorn), Ecb(nvic, unicorn)),
            *(twim.Twim(base, nvic, unicorn, neighbours) for base in twim.BASES),
            *(timer.Timer(base, nvic) for base in CLOCK_TIMERS),
            *map(_still_timer, STILL_TIMERS),
        ]

    def _reset_on_request(self) -> None:
        countdown = self._watchdog.countdown
        self._restart(BY_REQUEST)
        if countdown:
            self._watchdog.resume(countdown)

    def _restart(self, reason: int) -> None:
        reasons = self._power.values[RESETREAS] | reason
        self.reset()
        self._power.values[RESETREAS] = reasons

    def _clear_reasons(self, reasons: int) -> None:
        self._power.values[RESETREAS] &= ~reasons


def _still_timer(base: int) -> Registers:
    """The firmware waits for the task CLEAR to read 0 again."""
    registers = Registers(base)
    registers.on_write[timer.TASKS_CLEAR] = lambda value: None
    return registers
