"""Leads the CPU's reads and writes to the peripherals."""

from collections.abc import Iterable

from unicorn import Uc

from tsra_emulator.microbit.peripherals.registers import Registers
from tsra_emulator.microbit.waits import WaitFinder

BLOCK_BITS = 12
OFFSET_MASK = (1 << BLOCK_BITS) - 1
REGIONS = {0x40000000: 0x40000, 0x50000000: 0x1000, 0xE000E000: 0x1000}


class Bus:
    def __init__(self, unicorn: Uc, peripherals: Iterable[Registers], waits: WaitFinder) -> None:
        """Where no peripheral is modelled, registers keep what is written and do nothing."""
        self._waits = waits
        self._blocks: dict[int, Registers] = {}
        for start, size in REGIONS.items():
            unicorn.mmio_map(start, size, self._read, start, self._write, start)
            for base in range(start, start + size, 1 << BLOCK_BITS):
                self._blocks[base >> BLOCK_BITS] = Registers(base)
        self._blocks |= {each.base >> BLOCK_BITS: each for each in peripherals}

    def reset(self) -> None:
        for block in self._blocks.values():
            block.reset()

    def _read(self, unicorn: Uc, offset: int, size: int, start: int) -> int:
        address = start + offset
        block = self._blocks[address >> BLOCK_BITS]
        register = offset & OFFSET_MASK
        if register in block.on_read:
            self._waits.polled = -1
            return block.on_read[register]()
        self._waits.on_poll(address)
        return block.values[register & ~3] >> 8 * (register & 3)

    def _write(self, unicorn: Uc, offset: int, size: int, value: int, start: int) -> None:
        block = self._blocks[start + offset >> BLOCK_BITS]
        register = offset & OFFSET_MASK
        if register not in block.REPEATABLE:
            self._waits.polled = -1
        if register in block.on_write:
            block.on_write[register](value)
        else:
            block.values[register] = value
