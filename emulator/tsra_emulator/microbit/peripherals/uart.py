"""UART0, which is the USB serial port. `read` and `write` are the computer's end of it."""

from collections import deque

from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import Peripheral

TASKS_STARTRX = 0x000
EVENTS_RXDRDY = 0x108
EVENTS_TXDRDY = 0x11C
RXD = 0x518
TXD = 0x51C
BAUDRATE = 0x524  # bits a cycle, times 2**32

BAUD_115200 = 0x01D7E000
BITS_PER_BYTE = 10
FIFO_BYTES = 6


class Uart(Peripheral):
    def __init__(self, nvic: Nvic) -> None:
        super().__init__(0x40002000, nvic)
        self._on_the_wire: deque[int] = deque()
        self._fifo: deque[int] = deque()
        self._output = bytearray()
        self._receiving = False
        self._next_arrival = 0
        self.add_tasks({TASKS_STARTRX: self._start_receiving})
        self.on_read[RXD] = self._take
        self.on_write[TXD] = self._send

    def write(self, data: bytes) -> None:
        """Send to the board, at 115200 baud. What it is not ready for is lost, as on a wire."""
        if data and not self._on_the_wire:
            self._next_arrival = self.timeline.cycle_at(self.timeline.reached_us)
            self._await_byte()
        self._on_the_wire.extend(data)

    def read(self) -> bytes:
        """Return what the board has sent since the last call."""
        output = bytes(self._output)
        self._output.clear()
        return output

    def reset(self) -> None:
        super().reset()
        self._on_the_wire.clear()
        self._fifo.clear()
        self._receiving = False

    def _start_receiving(self) -> None:
        self._receiving = True

    def _await_byte(self) -> None:
        self._next_arrival += _byte_cycles(BAUD_115200)
        self.timeline.at((self, RXD), self._next_arrival, self._arrive)

    def _arrive(self) -> None:
        byte = self._on_the_wire.popleft()
        if self._receiving:
            self._store(byte)
        if self._on_the_wire:
            self._await_byte()

    def _store(self, byte: int) -> None:
        if len(self._fifo) < FIFO_BYTES:
            self._fifo.append(byte)
            if len(self._fifo) == 1:
                self.signal(EVENTS_RXDRDY)

    def _take(self) -> int:
        byte = self._fifo.popleft() if self._fifo else 0
        if self._fifo:
            self.signal(EVENTS_RXDRDY)
        return byte

    def _send(self, byte: int) -> None:
        self._transmit(bytes([byte & 0xFF]), EVENTS_TXDRDY)

    def _transmit(self, data: bytes | bytearray, event: int) -> None:
        self._output += data
        sent = self.timeline.now + len(data) * _byte_cycles(self.values[BAUDRATE] or BAUD_115200)
        self.timeline.at((self, TXD), sent, lambda: self.signal(event))


def _byte_cycles(baudrate: int) -> int:
    return (BITS_PER_BYTE << 32) // baudrate
