"""MicroPython's `time`, on the model's clock."""

from tsra_emulator.sx1262 import requests
from tsra_emulator.sx1262.runtime.rig import (
    MASK,
    MICROSECONDS,
    SECONDS,
    TICKS,
    ask,
    clock,
    spent,
    wrapped_sum,
)

HALF = 1 << 29
SHORT_US = 5000  # a wait that nothing needs to end early
LONGEST_MS = 100000


def ticks_add(ticks: int, delta: int) -> int:
    if not -HALF < delta < HALF:
        raise OverflowError("ticks interval overflow")
    return wrapped_sum(ticks, delta & MASK)


def ticks_diff(later: int, earlier: int) -> int:
    difference = later - earlier & MASK
    return difference if difference < HALF else difference - MASK - 1


def ticks_us() -> int:
    return wrapped_sum(clock[TICKS], spent[0])


def ticks_ms() -> int:
    return clock[SECONDS] * 1000 + (clock[MICROSECONDS] + spent[0]) // 1000 & MASK


def time() -> int:
    return clock[SECONDS]


def sleep_us(us: int) -> None:
    if us < SHORT_US and spent[0] < 10 * SHORT_US:
        spent[0] += max(us, 0)
    else:
        while us > 0:
            us = ask(requests.WAIT, us)


def sleep_ms(ms: int) -> None:
    while ms > 0:
        sleep_us(1000 * min(ms, LONGEST_MS))
        ms -= LONGEST_MS


def sleep(seconds: float) -> None:
    sleep_ms(int(1000 * seconds))
