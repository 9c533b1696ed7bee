"""TWIM0 and TWIM1, the I2C buses, at 400 kHz."""

from unicorn import Uc

from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import SHORTS, Peripheral
from tsra_emulator.microbit.v2.neighbours import Neighbours

BASES = (0x40003000, 0x40004000)

TASKS_STARTRX = 0x000
TASKS_STARTTX = 0x008
TASKS_STOP = 0x014
TASKS_SUSPEND = 0x01C
EVENTS_STOPPED = 0x104
EVENTS_SUSPENDED = 0x148
EVENTS_LASTRX = 0x15C
EVENTS_LASTTX = 0x160
RXD_PTR = 0x534
RXD_MAXCNT = 0x538
TXD_PTR = 0x544
TXD_MAXCNT = 0x548
ADDRESS = 0x588
LASTTX_STOP = 1 << 9

BYTE_CYCLES = 360  # nine bits


class Twim(Peripheral):
    def __init__(self, base: int, nvic: Nvic, unicorn: Uc, neighbours: Neighbours) -> None:
        super().__init__(base, nvic)
        self._unicorn = unicorn
        self._neighbours = neighbours
        self.add_tasks(
            {
                TASKS_STARTRX: self._receive,
                TASKS_STARTTX: self._send,
                TASKS_STOP: lambda: self.signal(EVENTS_STOPPED),
                TASKS_SUSPEND: lambda: self.signal(EVENTS_SUSPENDED),
            }
        )

    def _send(self) -> None:
        values = self.values
        if length := values[TXD_MAXCNT]:
            data = bytes(self._unicorn.mem_read(values[TXD_PTR], length))
            self._neighbours.tell(values[ADDRESS], data)
        ending = EVENTS_STOPPED if values[SHORTS] & LASTTX_STOP else EVENTS_SUSPENDED
        self._finish_after(length, EVENTS_LASTTX, ending)

    def _receive(self) -> None:
        values, length = self.values, self.values[RXD_MAXCNT]
        answer = self._neighbours.ask(values[ADDRESS])
        self._unicorn.mem_write(values[RXD_PTR], answer[:length].ljust(length, b"\0"))
        self._finish_after(length, EVENTS_LASTRX, EVENTS_STOPPED)

    def _finish_after(self, length: int, *events: int) -> None:
        def finish() -> None:
            for event in events:
                self.signal(event)

        self.timeline.at(self, self.timeline.now + BYTE_CYCLES * (1 + length), finish)
