"""Turns what a board printed into the cause of a failure, with a fix that can work."""

import re
from typing import NamedTuple

from tsra_host.boards.serial.connection import Connection
from tsra_host.errors import TsraError

TRACEBACK = re.compile(
    r'Traceback \(most recent call last\):\n +File "(.*?)"(?:, line (\d+))?.*\n(?: +.*\n)*(\w+.*)'
)
OS_ERROR = re.compile(r"OSError: (?:\[Errno )?(\d+)")
FULL = re.compile(r"ENOSPC|OSError: (\[Errno )?28\b|No space left|no more storage space")
NO_FILES = re.compile(r"no module named 'u?os'|no attribute 'listdir'")
EPERM, ENOENT, EACCES, EEXIST, ENODEV, EROFS = 1, 2, 13, 17, 19, 30  # as boards number them
QUOTED_CHARACTERS = 70

IS_CIRCUITPYTHON = re.compile(rb"Adafruit CircuitPython \d|name='circuitpython'")
INSTALL_MICROPYTHON = "install MicroPython with mpflash or esptool"
CIRCUITPYTHON = "runs CircuitPython, and the agent needs MicroPython; " + INSTALL_MICROPYTHON
STOP_BY_FORCE = (
    "Pressing reset while tsra waits may let Ctrl-C in first. Otherwise start the board in safe"
    " mode if it has one, or erase it and " + INSTALL_MICROPYTHON
)

# What firmware prints when it will never reach a prompt.
SIGNS = {
    r"CircuitPython|code\.py output": f"the board {CIRCUITPYTHON}",
    r"waiting for download": (
        "the chip is in its boot loader. Let go of the BOOT button and reset it; if the port's"
        " lines put it there, use {lines_off}"
    ),
    r"Brownout detector": "it restarts for lack of power; try another cable, port or supply",
    r"invalid header|flash read err|No bootable app": (
        f"the chip finds no firmware to start; {INSTALL_MICROPYTHON}"
    ),
    r"(?s)(Guru Meditation|rst:0x|rst cause).*\1.*\1": (
        "the board restarts over and over. Check its supply, and any watchdog or reset in boot.py"
        " and main.py"
    ),
    r">>> \Z": (
        "it shows its prompt, and does not hear the host. Check the wire to its RX pin, or use"
        " {lines_off}"
    ),
    r"KeyboardInterrupt": "main.py or boot.py catches Ctrl-C, and goes on. " + STOP_BY_FORCE,
}


class BoardFull(TsraError):
    """The file system has no room."""


class Raised(NamedTuple):
    """An exception that ended a program, and where that program was."""

    file: str
    line: str
    exception: str

    @property
    def is_interrupt(self) -> bool:
        return self.exception.startswith("KeyboardInterrupt")


def text_of(printed: bytes) -> str:
    return printed.decode("utf-8", "replace").replace("\r", "")


def tracebacks(printed: bytes) -> list[Raised]:
    return [Raised(*found) for found in TRACEBACK.findall(text_of(printed))]


def why_no_prompt(connection: Connection) -> str:
    """Explain a board that Ctrl-C does not bring to its prompt."""
    text, settings = text_of(connection.heard), connection.settings
    lines_off = settings._replace(name=connection.device, dtr=False, rts=False)
    for sign, cause in SIGNS.items():
        if re.search(sign, text):
            return cause.format(lines_off=lines_off)
    if "soft reboot" in text:
        return (
            "boot.py does not end after a reset, and Ctrl-C does not stop it. If it is only slow,"
            f" allow for that with {settings._replace(name=connection.device, wait_s=120)}"
        )
    if not text:
        lines = f"RTS or DTR may hold it in reset, as on an ESP32-CAM: use {lines_off}"
        if not settings.dtr:
            lines = "A board with its own USB sends only while DTR is on: leave dtr=off out"
        return (
            f"nothing at all came from it. If it has no MicroPython, install that with mpflash or"
            f" esptool. {lines}. Or its main.py or boot.py has turned Ctrl-C off: press reset"
            " while the command waits"
        )
    if not text.strip("\x01\x02\x03\n"):
        return "the port only echoes what it is sent, so it is not a board's; see `tsra boards`"
    if sum(c == "\ufffd" or c < "\t" for c in text) > len(text) / 4:
        return (
            "what it sends is not text at 115,200 baud, so it runs other firmware;"
            f" {INSTALL_MICROPYTHON}"
        )
    return (
        f"it prints {last_words(connection.heard)} and Ctrl-C does not stop it. That is a main.py"
        f" or boot.py that will not stop, or other firmware. {STOP_BY_FORCE}"
    )


def why_main_did_not_run(printed: bytes, was_stopped: bool) -> str:
    """Explain a start that passed over a sound main.py. `printed` ends at the next prompt."""
    raised = tracebacks(printed)
    for each in (each for each in raised if each.file == "boot.py"):
        if each.is_interrupt:
            return f"boot.py is slow or endless, and was stopped in line {each.line}"
        return f"boot.py raises {each.exception} in line {each.line}, so the board skips main.py"
    # A boot.py that catches Ctrl-C leaves no traceback, or lets the next one hit the agent.
    if was_stopped and (not raised or b"tsra_" in printed):
        return "boot.py is slow or endless, and was stopped"
    return (
        "the file main.py is not the one that runs: the firmware has a frozen main.py, or boot.py"
        " names another"
    )


def file_system_error(device: str, exception: str) -> TsraError | None:
    """Return what an exception says of the file system, if it speaks of that."""
    found = OS_ERROR.match(exception)
    number = int(found[1]) if found else None
    if FULL.search(exception):
        return BoardFull(f"the file system of the board on {device} is full")
    if number == ENODEV or NO_FILES.search(exception):
        return TsraError(
            f"the board on {device} has no file system ({exception}); erase its flash, then"
            " install the MicroPython build that is made for this very board"
        )
    if number in (EPERM, EACCES, EROFS):
        return TsraError(
            f"the file system of the board on {device} is read-only ({exception}); eject the"
            " board's USB drive if it has one, and see how boot.py mounts it"
        )
    if found and number not in (ENOENT, EEXIST):  # those follow from a garbled name
        return TsraError(
            f"the file system of the board on {device} fails ({exception}) and may be damaged;"
            f" copy your files off it, erase its flash, and {INSTALL_MICROPYTHON}"
        )
    return None


def last_words(printed: bytes) -> str:
    """Quote the last line that was printed, or the one before if that is unfinished."""
    *whole, unfinished = text_of(printed).split("\n")
    lines = [line.strip() for line in whole if line.strip()] or [unfinished]
    return repr(lines[-1][:QUOTED_CHARACTERS])
