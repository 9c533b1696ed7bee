"""The processor and its memory, under Unicorn."""

import ctypes
import mmap
import struct
from typing import NamedTuple

from unicorn import (
    UC_ARCH_ARM,
    UC_MODE_MCLASS,
    UC_MODE_THUMB,
    UC_PROT_ALL,
    UC_PROT_READ,
    UC_PROT_WRITE,
    Uc,
    UcError,
)
from unicorn import arm_const as arm
from unicorn.unicorn_py3.unicorn import UcContext, uclib

from tsra_emulator.microbit.chip import KB, RAM, Chip
from tsra_emulator.microbit.firmware import ERASED, UICR
from tsra_emulator.microbit.meter import (
    CYCLES,
    FALLS_TO,
    HANDLER_RETURN,
    LIMIT,
    STOPPED_AT,
    attach_meter,
)

FICR = 0x10000000  # the factory's page
CODEPAGESIZE = FICR + 0x10  # then the number of pages
DEVICEID = FICR + 0x60
ROM_TABLE = 0xF0000000  # the start-up code reads the chip's revision here

FIRST_INTERRUPT_VECTOR = 16
PRIORITIES = 8
STACKED_BYTES = 32
HANDLER_CYCLES = 14  # to enter one, or to leave it; 16 with the branch, which the meter adds
WFE = b"\x20\xbf"
TRANSLATION_BYTES = 32 << 20  # Unicorn would reserve a gigabyte for each board


class Fault(Exception):
    """The firmware did what would hang a real board, or what the model cannot do."""


class Interrupted(NamedTuple):
    registers: UcContext
    pc: int
    falls_to: int


class Cpu:
    def __init__(self, image: bytes, device_id: bytes, chip: Chip) -> None:
        self._chip = chip
        flash, page_bytes = image[: chip.flash_bytes], chip.page_bytes
        self.unicorn = unicorn = Uc(UC_ARCH_ARM, UC_MODE_THUMB | UC_MODE_MCLASS)
        unicorn.ctl_set_cpu_model(chip.core)
        unicorn.ctl_set_tcg_buffer_size(TRANSLATION_BYTES)
        self._map(0, flash, UC_PROT_ALL)
        self._map(UICR, image[len(flash) :], UC_PROT_READ | UC_PROT_WRITE)
        self._map(FICR, ERASED * page_bytes, UC_PROT_READ)
        unicorn.mem_write(CODEPAGESIZE, struct.pack("<II", page_bytes, len(flash) // page_bytes))
        unicorn.mem_write(DEVICEID, device_id)
        self._map(ROM_TABLE, bytes(4 * KB), UC_PROT_READ)
        self._map(HANDLER_RETURN, bytes(KB), UC_PROT_ALL)
        self.ram = mmap.mmap(-1, chip.ram_bytes)
        ram_pointer = ctypes.addressof(ctypes.c_char.from_buffer(self.ram))
        for start, end, protection in (
            (0, chip.code_ram_bytes, UC_PROT_ALL),
            (chip.code_ram_bytes, chip.ram_bytes, UC_PROT_READ | UC_PROT_WRITE),
        ):
            if start < end:
                unicorn.mem_map_ptr(RAM + start, end - start, protection, ram_pointer + start)

        self.meter = attach_meter(unicorn, flash, chip)
        self._handler_cycles = -(-HANDLER_CYCLES // chip.clock_multiple)
        self._vectors: tuple[int, ...] = struct.unpack_from("<48I", image, chip.program)
        self._at_power_up = unicorn.context_save()
        self._scratch = unicorn.context_save()
        self._contexts = [unicorn.context_save() for _ in range(PRIORITIES)]
        self._interrupted: list[Interrupted] = []
        self._pc = 0
        self._word = ctypes.c_uint32()
        self._word_pointer = ctypes.byref(self._word)

    def _map(self, address: int, contents: bytes, protection: int) -> None:
        self.unicorn.mem_map(address, len(contents), protection)
        self.unicorn.mem_write(address, contents)

    def register(self, register: int) -> int:
        # Here and below, Unicorn's own method would take several times as long.
        uclib.uc_reg_read(self.unicorn._uch, register, self._word_pointer)
        return self._word.value

    def _set_register(self, register: int, value: int) -> None:
        self._word.value = value
        uclib.uc_reg_write(self.unicorn._uch, register, self._word_pointer)

    def reset(self) -> None:
        self.unicorn.context_restore(self._at_power_up)
        self._set_register(arm.UC_ARM_REG_SP, self._vectors[0])
        self._pc = self._vectors[1]
        self._interrupted.clear()
        self.ram[:] = bytes(len(self.ram))

    def image(self) -> bytes:
        read = self.unicorn.mem_read
        return bytes(read(0, self._chip.flash_bytes) + read(UICR, self._chip.page_bytes))

    def state(self) -> tuple[int, bytes, bytes]:
        """Return all that the program's future depends on, but for the peripherals."""
        self.unicorn.context_update(self._scratch)
        registers = ctypes.string_at(self._scratch.context, self._scratch.size)
        return self.meter[FALLS_TO], registers, self.ram[:]

    def run(self, limit: int) -> bool:
        """Run up to a cycle, a pause or a handler's end. Return False if the CPU fell asleep."""
        meter = self.meter
        meter[LIMIT], meter[STOPPED_AT] = limit, -1
        try:
            self.unicorn.emu_start(self._pc | 1, 0xFFFFFFFF)
        except UcError as error:
            pc = self.register(arm.UC_ARM_REG_PC)
            # Unicorn takes WFE for an invalid instruction.
            if not 2 <= pc < self._chip.flash_bytes or self.unicorn.mem_read(pc - 2, 2) != WFE:
                raise Fault(f"the modelled micro:bit stopped near {pc:#x}: {error}") from error
        awake = meter[STOPPED_AT] >= 0
        self._pc = meter[STOPPED_AT] if awake else meter[FALLS_TO]
        return awake

    def masks_interrupts(self) -> bool:
        return bool(self.register(arm.UC_ARM_REG_PRIMASK))

    def enter_handler(self, interrupt: int) -> None:
        """Unicorn cannot be interrupted, so this calls the handler as the hardware would."""
        registers = self._contexts[len(self._interrupted)]
        self.unicorn.context_update(registers)
        self._interrupted.append(Interrupted(registers, self._pc, self.meter[FALLS_TO]))
        stack = self.register(arm.UC_ARM_REG_SP)
        self._set_register(arm.UC_ARM_REG_SP, stack - STACKED_BYTES & ~7)
        self._set_register(arm.UC_ARM_REG_LR, HANDLER_RETURN | 1)
        self._pc = self._handler(FIRST_INTERRUPT_VECTOR + interrupt)
        self.meter[CYCLES] += self._handler_cycles

    def _handler(self, vector: int) -> int:
        return self._vectors[vector]

    def leave_finished_handler(self) -> bool:
        """If a handler has just returned, go back to what it interrupted, and return True."""
        if self._pc != HANDLER_RETURN:
            return False
        registers, self._pc, self.meter[FALLS_TO] = self._interrupted.pop()
        self.unicorn.context_restore(registers)
        self.meter[CYCLES] += self._handler_cycles
        return True
