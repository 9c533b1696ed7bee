"""GPIO, with every input high: no button is pressed, and no sensor has news."""

from tsra_emulator.microbit.peripherals.registers import Registers

IN = 0x510


class Gpio(Registers):
    def __init__(self) -> None:
        super().__init__(0x50000000)
        self.on_read[IN] = lambda: 0xFFFFFFFF
