"""What differs between the two micro:bits' chips, in figures."""

from typing import NamedTuple

from unicorn.arm_const import UC_CPU_ARM_CORTEX_M0, UC_CPU_ARM_CORTEX_M4

KB = 1024
RAM = 0x20000000


class Chip(NamedTuple):
    board: str
    core: int
    clock_multiple: int  # of 16 MHz, in whose cycles the model keeps time
    branch_cycles: int  # of 16 MHz, for a branch that is taken
    page_bytes: int
    flash_bytes: int
    ram_bytes: int
    rssi_us: int  # to sample the signal's strength
    code_ram_bytes: int = 0  # stores to memory that may hold code are slow, so the rest holds none
    program: int = 0  # where MicroPython's vector table is

    @property
    def image_bytes(self) -> int:
        return self.flash_bytes + self.page_bytes


NRF51822 = Chip(
    board="micro:bit V1",
    core=UC_CPU_ARM_CORTEX_M0,
    clock_multiple=1,
    branch_cycles=2,
    page_bytes=KB,
    flash_bytes=256 * KB,
    ram_bytes=16 * KB,
    rssi_us=9,
)
NRF52833 = Chip(
    board="micro:bit V2",
    core=UC_CPU_ARM_CORTEX_M4,
    clock_multiple=4,
    branch_cycles=1,  # four of its own: two to refill the pipeline, and two for a cache miss
    page_bytes=4 * KB,
    flash_bytes=512 * KB,
    ram_bytes=128 * KB,
    rssi_us=1,
    code_ram_bytes=12 * KB,
    program=0x1C000,  # after the Bluetooth stack, which MicroPython never turns on
)
