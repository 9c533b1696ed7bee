"""UARTE0, the USB serial port, which moves its bytes to and from memory by itself."""

from unicorn import Uc

from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import SHORTS
from tsra_emulator.microbit.peripherals.uart import EVENTS_RXDRDY, Uart

TASKS_STARTTX = 0x008
TASKS_STOPTX = 0x00C
EVENTS_ENDRX = 0x110
EVENTS_ENDTX = 0x120
EVENTS_RXSTARTED = 0x14C
EVENTS_TXSTOPPED = 0x158
RXD_PTR = 0x534
RXD_MAXCNT = 0x538
RXD_AMOUNT = 0x53C
TXD_PTR = 0x544
TXD_MAXCNT = 0x548
ENDRX_STARTRX = 1 << 5


class Uarte(Uart):
    def __init__(self, nvic: Nvic, unicorn: Uc) -> None:
        super().__init__(nvic)
        self._unicorn = unicorn
        self._buffer = range(0)  # its addresses
        self._filled = 0
        self.add_tasks(
            {TASKS_STARTTX: self._send_buffer, TASKS_STOPTX: lambda: self.signal(EVENTS_TXSTOPPED)}
        )

    def _start_receiving(self) -> None:
        super()._start_receiving()
        start = self.values[RXD_PTR]
        self._buffer, self._filled = range(start, start + self.values[RXD_MAXCNT]), 0
        self.signal(EVENTS_RXSTARTED)

    def _store(self, byte: int) -> None:
        self._unicorn.mem_write(self._buffer[self._filled], bytes([byte]))
        self._filled += 1
        self.signal(EVENTS_RXDRDY)
        if self._filled == len(self._buffer):
            self.values[RXD_AMOUNT], self._receiving = self._filled, False
            self.signal(EVENTS_ENDRX)
            if self.values[SHORTS] & ENDRX_STARTRX:
                self._start_receiving()

    def _send_buffer(self) -> None:
        data = self._unicorn.mem_read(self.values[TXD_PTR], self.values[TXD_MAXCNT])
        self._transmit(data, EVENTS_ENDTX)
