"""A board's image: its flash memory, then its page of user configuration (UICR)."""

from pathlib import Path

import bincopy

from tsra_emulator.microbit.chip import NRF51822, RAM, Chip

UICR = 0x10001000
ERASED = b"\xff"


def read_hex(path: Path, chip: Chip | None = None) -> bytes:
    """Return the image that a hex file leaves on an erased board."""
    chip = chip or NRF51822
    contents = bincopy.BinFile()
    try:
        contents.add_ihex(path.read_text(encoding="ascii"))
    except (bincopy.Error, ValueError) as error:
        raise ValueError(f"{path} is not an Intel hex file: {error}") from error
    image = bytearray(ERASED * chip.image_bytes)
    for address, data in contents.segments:
        start = address if address < UICR else address - UICR + chip.flash_bytes
        image[start : start + len(data)] = data
    # A vector table begins with the top of the stack, which is the end of the chip's RAM.
    stack_top = int.from_bytes(image[chip.program : chip.program + 4], "little")
    if len(image) != chip.image_bytes or stack_top != RAM + chip.ram_bytes:
        raise ValueError(f"{path} is not firmware for the {chip.board}")
    return bytes(image)
