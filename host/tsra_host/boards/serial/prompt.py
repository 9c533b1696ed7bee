"""Brings a board to MicroPython's prompt from whatever it is doing, and starts it again."""

import contextlib
import random
import re

from tsra_host.boards.serial.connection import BoardUnplugged, Connection
from tsra_host.boards.serial.diagnosis import why_no_prompt
from tsra_host.errors import BadInput

CTRL_A, CTRL_B, CTRL_C, CTRL_D = b"\x01", b"\x02", b"\x03", b"\x04"
PROMPT = re.compile(rb">>> ")
RAW_PROMPT = re.compile(rb"CTRL-B to exit")
MICROBIT_V2 = re.compile(rb"micro:bit[^\r]* with nRF52")  # in the banner
STATEMENT_ENDED = re.compile(rb"\x04>")
REBOOTED = re.compile(rb"soft reboot")

INTERRUPT_EVERY_S = 0.1
REPLY_S = 2.0
SAY_AFTER_S = 2.0
# Ctrl-C must not hit the firmware's own _boot.py, which mounts the file system.
BOOT_GRACE_S = 2.0
BOOT_PATIENCES = 3  # a call such as a Wi-Fi scan holds Ctrl-C back until it returns


class NoPrompt(BadInput):
    """Nothing brings the board to its prompt."""


def knock(connection: Connection) -> bool:
    """Interrupt once. Return whether the board is now at the raw prompt, with nothing unread."""
    # No Enter, which would run a line that someone left half typed. Ctrl-B draws the banner.
    connection.write(CTRL_C + CTRL_C + CTRL_B + CTRL_A)
    if not connection.await_match(RAW_PROMPT, INTERRUPT_EVERY_S):
        return False
    # That prompt may be the answer to an earlier knock. This sum can only be to this one.
    number = random.SystemRandom().randrange(10**5, 2 * 10**5)
    connection.write(b"print(%d+1)" % number + CTRL_D)
    # A program may have left no heap for even that.
    answer = re.compile(rb"(?s)(%d.*?\x04|\x04[^\x04]*MemoryError).*?\x04.*?>" % (number + 1))
    return bool(connection.await_match(answer, REPLY_S))


def interrupt(connection: Connection, booting: bool = False) -> None:
    """Keep knocking, through resets and a port that goes away, until the raw prompt is there."""
    patience_s = connection.patience_s * (BOOT_PATIENCES if booting else 1)
    started_at, said = connection.now_s, False
    while (waited_s := connection.now_s - started_at) < patience_s:
        if waited_s > SAY_AFTER_S and not said:
            said = True
            connection.say(f"Waiting up to {patience_s:g} s for MicroPython on {connection.device}")
        try:
            if knock(connection):
                return
        except BoardUnplugged:
            connection.reopen()
    raise NoPrompt(f"no MicroPython answers on {connection.device}: {why_no_prompt(connection)}")


def _release_radio(connection: Connection) -> None:
    """A micro:bit V2 keeps its radio's buffer over a soft reset, and frees it in the next heap."""
    if MICROBIT_V2.search(connection.heard):
        connection.write(b"import radio;radio.off()" + CTRL_D)
        connection.await_match(STATEMENT_ENDED, REPLY_S)


def take_hold(connection: Connection) -> None:
    """Reach the raw prompt with a clean heap, and none of main.py's timers or threads."""
    interrupt(connection)
    with contextlib.suppress(BoardUnplugged):
        _release_radio(connection)
        connection.write(CTRL_D)  # from the raw prompt, a reset skips main.py
        connection.await_match(RAW_PROMPT, BOOT_GRACE_S)
    interrupt(connection, booting=True)
    connection.keep_heard()


def leave_raw_prompt(connection: Connection) -> None:
    connection.write(CTRL_B)
    connection.await_match(PROMPT, REPLY_S)


def restart(connection: Connection) -> None:
    """Start boot.py and main.py afresh. What the connection has heard begins at the reset."""
    interrupt(connection)
    with contextlib.suppress(BoardUnplugged):
        _release_radio(connection)
        leave_raw_prompt(connection)
        connection.forget()
        connection.write(CTRL_D)
        connection.await_match(REBOOTED, REPLY_S)
