"""TWI0, the I2C bus. The firmware does not start unless the motion sensors say who they are."""

from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import SHORTS, Peripheral

TASKS_STARTRX = 0x000
TASKS_STOP = 0x014
TASKS_RESUME = 0x020
EVENTS_STOPPED = 0x104
EVENTS_RXDREADY = 0x108
EVENTS_TXDSENT = 0x11C
RXD = 0x518
TXD = 0x51C
ADDRESS = 0x588
BB_STOP = 2

# By bus address and register: the MMA8653 accelerometer and the MAG3110 compass. All else reads 0.
WHO_AM_I = {(0x1D, 0x0D): 0x5A, (0x0E, 0x07): 0xC4}


class Twi(Peripheral):
    def __init__(self, nvic: Nvic) -> None:
        super().__init__(0x40003000, nvic)
        self._sensor_register = 0
        self.on_write[TXD] = self._send
        self.add_tasks(
            {
                TASKS_STARTRX: self._receive,
                TASKS_RESUME: self._receive,
                TASKS_STOP: lambda: self.signal(EVENTS_STOPPED),
            }
        )

    def _send(self, byte: int) -> None:
        self._sensor_register = byte
        self.signal(EVENTS_TXDSENT)

    def _receive(self) -> None:
        self.values[RXD] = WHO_AM_I.get((self.values[ADDRESS], self._sensor_register), 0)
        self.signal(EVENTS_RXDREADY)
        if self.values[SHORTS] & BB_STOP:
            self.signal(EVENTS_STOPPED)
