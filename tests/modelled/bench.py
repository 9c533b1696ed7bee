"""Modelled micro:bits for tests, at the raw REPL."""

from functools import cache

from support import unavailable
from tsra_emulator.microbit.board import Microbit
from tsra_emulator.microbit.firmware import read_hex
from tsra_emulator.microbit.repl import Repl
from tsra_emulator.microbit.v2 import board as v2
from tsra_host.boards.emulators.processes import microbit_firmware, microbit_v2_hex
from tsra_host.errors import BadInput

PRELUDE = """
import radio, microbit
from machine import mem32
from time import sleep_ms, sleep_us, ticks_us, ticks_diff
def mark(n): mem32[0x4000051c] = n
"""


def firmware_path():
    try:
        return microbit_firmware()
    except BadInput as error:
        unavailable(str(error))


@cache
def stock_image():
    return read_hex(firmware_path())


@cache
def stock_v2_image():
    try:
        return v2.read_hex(microbit_v2_hex())
    except BadInput as error:
        unavailable(str(error))


def started(code="", version=1, **options):
    """Return a board and its REPL, once it has run the code."""
    kind, image = (Microbit, stock_image) if version == 1 else (v2.MicrobitV2, stock_v2_image)
    board = kind(image(), **options)
    repl = Repl(board)
    repl.run(PRELUDE + code)
    return board, repl
