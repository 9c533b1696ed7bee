"""Modelled micro:bits for tests, at the raw REPL."""

from functools import cache

from support import unavailable
from tsra_emulator.microbit.board import Microbit
from tsra_emulator.microbit.firmware import read_hex
from tsra_emulator.microbit.repl import Repl
from tsra_host.boards.emulators.processes import microbit_firmware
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


def started(code="", **options):
    """Return a board and its REPL, once it has run the code."""
    board = Microbit(stock_image(), **options)
    repl = Repl(board)
    repl.run(PRELUDE + code)
    return board, repl
