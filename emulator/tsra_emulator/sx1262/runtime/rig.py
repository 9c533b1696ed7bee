"""The board's clock, and its line to the model. Nothing here allocates once it is loaded."""

import builtins
from array import array

from tsra_emulator.sx1262 import requests

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MASK = 0x3FFFFFFF
SECONDS = 0
MICROSECONDS = 1  # beyond them
TICKS = 2  # they start just before a wrap, so that every run meets one

line = open("/dev/rig", "r+b")  # noqa: SIM115
spent = array("i", [0])  # microseconds since the last request
clock = array("i", [0, 0, MASK - 30000000])  # at that request
words = array("i", [0, 0, 0, 0])
on_pin: "dict[int, Any]" = {}


def wrapped_sum(ticks: int, more: int) -> int:
    return ticks + more if more <= MASK - ticks else more - (MASK - ticks) - 1


def pass_time(us: int) -> None:
    clock[TICKS] = wrapped_sum(clock[TICKS], us)
    us += clock[MICROSECONDS]
    clock[SECONDS] += us // 1000000
    clock[MICROSECONDS] = us % 1000000


def tell(kind: int, argument: int = 0, data: "bytes | bytearray" = b"") -> None:
    words[0], words[1], words[2] = kind, spent[0], argument
    words[3] = len(data)
    pass_time(spent[0])
    spent[0] = 0
    line.write(words)
    if data:
        line.write(data)


def ask(kind: int, argument: int = 0, data: "bytes | bytearray" = b"", into: "Any" = None) -> int:
    tell(kind, argument, data)
    line.readinto(words)
    event, value = words[0], words[2]
    pass_time(words[1])
    if words[3]:
        line.readinto(into)
    if event == requests.CTRL_C:
        raise KeyboardInterrupt
    if event:
        on_pin[event - requests.FIRST_PIN >> 1](event & 1)
    return value


def catch_up() -> None:
    ask(requests.WAIT)


builtins._spent, builtins._catch_up = spent, catch_up  # type: ignore[attr-defined]
