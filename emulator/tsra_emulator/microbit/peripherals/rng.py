"""RNG, drawn from the board's seed. A new byte is ready as soon as the last is acknowledged."""

from random import Random

from tsra_emulator.microbit.peripherals.registers import Registers

EVENTS_VALRDY = 0x100
VALUE = 0x508


class Rng(Registers):
    def __init__(self, random: Random) -> None:
        super().__init__(0x4000D000)
        self.on_read = {EVENTS_VALRDY: lambda: 1, VALUE: lambda: random.getrandbits(8)}
