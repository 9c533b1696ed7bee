"""Counts instructions and cycles as Unicorn runs, and stops it on time.

Unicorn calls the hook before each basic block, some twenty million times a second, so Numba
compiles it. Costs are the Cortex-M0's, with no wait states and the one-cycle multiplier. A
Cortex-M4 is charged no less, and each of its blocks is rounded up to whole cycles of 16 MHz.
"""

import ctypes
from typing import Any

import llvmlite.binding
from numba import cfunc, types
from numba.extending import register_jitable
from unicorn import UC_HOOK_BLOCK, Uc, UcError
from unicorn.unicorn_py3.unicorn import uclib

from tsra_emulator.microbit.chip import NRF52833, Chip

MOST_FLASH_BYTES = NRF52833.flash_bytes
HANDLER_RETURN = 0x30000000  # nothing is here on the chip; a handler's return leads to it

# The meter is an array of 64-bit words.
CYCLES = 0
INSTRUCTIONS = 1
LIMIT = 2  # no block starts at or after this cycle
FALLS_TO = 3  # the address after the last block; to arrive anywhere else takes a branch
STOPPED_AT = 4  # the block that the hook refused
CLOCK_MULTIPLE = 5
BRANCH_CYCLES = 6
COSTS = 7  # for each halfword of flash, the cost of the block that starts there, once known
CODE = COSTS + MOST_FLASH_BYTES // 2  # a copy of the flash
METER_WORDS = CODE + MOST_FLASH_BYTES // 8

FIELD_BITS = 16  # a cost holds the block's bytes, instructions and cycles
FIELD_MASK = (1 << FIELD_BITS) - 1

llvmlite.binding.add_symbol("uc_emu_stop", ctypes.cast(uclib.uc_emu_stop, ctypes.c_void_p).value)
stop_unicorn = types.ExternalFunction("uc_emu_stop", types.int32(types.voidptr))


@register_jitable  # type: ignore[untyped-decorator]
def is_wide(opcode: int) -> bool:
    return opcode >= 0xE800


@register_jitable  # type: ignore[untyped-decorator]
def cycles_of(opcode: int) -> int:
    """Return the cycles of a Thumb instruction, less those of a branch that it takes."""
    if opcode & 0xFFD0 == 0xFB90 or opcode & 0xFE40 == 0xE800:  # the M4's division, LDM and STM
        return 12
    if is_wide(opcode):
        return 4 if opcode & 0xFF80 == 0xF380 else 2  # MSR, MRS and barriers; or BL and the rest
    if 0x4800 <= opcode < 0xA000:  # one load or store
        return 2
    registers = 0
    if opcode & 0xF000 == 0xC000:  # LDM and STM
        registers = opcode & 0xFF
    elif opcode & 0xF600 == 0xB400:  # PUSH and POP
        registers = opcode & 0x1FF
    cycles = 1
    while registers:
        cycles += registers & 1
        registers >>= 1
    return cycles


@register_jitable  # type: ignore[untyped-decorator]
def cost_of(meter: Any, address: int, size: int) -> int:
    instructions = cycles = 0
    end = address + size
    while address < end:
        opcode = meter[CODE + address // 8] >> address % 8 * 8 & 0xFFFF
        instructions += 1
        cycles += cycles_of(opcode)
        address += 4 if is_wide(opcode) else 2
    cycles = -(-cycles // int(meter[CLOCK_MULTIPLE]))
    return (cycles << FIELD_BITS | instructions) << FIELD_BITS | size


def before_block(unicorn: Any, address: int, size: int, meter: Any) -> None:
    if meter[CYCLES] >= meter[LIMIT] or address == HANDLER_RETURN:
        meter[STOPPED_AT] = address
        stop_unicorn(unicorn)
        return
    if address < MOST_FLASH_BYTES:
        cost = meter[COSTS + (address >> 1)]
        if cost & FIELD_MASK != size:
            cost = meter[COSTS + (address >> 1)] = cost_of(meter, address, size)
    else:  # there is no copy of code in RAM, so each halfword counts as an instruction and a cycle
        cost = (size // 2 << FIELD_BITS | size // 2) << FIELD_BITS
    meter[CYCLES] += (cost >> 2 * FIELD_BITS) + meter[BRANCH_CYCLES] * (address != meter[FALLS_TO])
    meter[INSTRUCTIONS] += cost >> FIELD_BITS & FIELD_MASK
    meter[FALLS_TO] = address + size


SIGNATURE = types.void(types.voidptr, types.int64, types.int32, types.CPointer(types.int64))
try:
    _hook = cfunc(SIGNATURE, cache=True)(before_block)
except (RuntimeError, OSError):  # there is nowhere to keep a cache, or the disk is full
    _hook = cfunc(SIGNATURE)(before_block)


def attach_meter(unicorn: Uc, flash: bytes, chip: Chip) -> memoryview:
    """Return a new meter that follows this CPU. Keep it for as long as the CPU runs."""
    words = (ctypes.c_int64 * METER_WORDS)()
    raw = memoryview(words).cast("B")
    raw[8 * CODE : 8 * CODE + len(flash)] = flash
    words[CLOCK_MULTIPLE], words[BRANCH_CYCLES] = chip.clock_multiple, chip.branch_cycles
    # Unicorn's own `hook_add` would wrap the hook in a Python call.
    everywhere = ctypes.c_uint64(1), ctypes.c_uint64(0)
    status = uclib.uc_hook_add(
        unicorn._uch,
        ctypes.byref(ctypes.c_size_t()),
        UC_HOOK_BLOCK,
        ctypes.c_void_p(_hook.address),
        words,
        *everywhere,
    )
    if status:
        raise UcError(status)
    return raw.cast("q")
