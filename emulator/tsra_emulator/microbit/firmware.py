"""A board's image: its flash memory, then its page of user configuration (UICR)."""

from pathlib import Path

import bincopy

PAGE_BYTES = 1024
FLASH_BYTES = 256 * PAGE_BYTES
UICR = 0x10001000
IMAGE_BYTES = FLASH_BYTES + PAGE_BYTES
ERASED = b"\xff"


def read_hex(path: Path) -> bytes:
    """Return the image that a hex file for the micro:bit V1 leaves on an erased board."""
    contents = bincopy.BinFile()
    try:
        contents.add_ihex(path.read_text(encoding="ascii"))
    except (bincopy.Error, ValueError) as error:
        raise ValueError(f"{path} is not an Intel hex file: {error}") from error
    image = bytearray(ERASED * IMAGE_BYTES)
    for address, data in contents.segments:
        start = address if address < UICR else address - UICR + FLASH_BYTES
        image[start : start + len(data)] = data
    if len(image) != IMAGE_BYTES or contents.minimum_address != 0:
        raise ValueError(f"{path} is not firmware for the micro:bit V1")
    return bytes(image)
