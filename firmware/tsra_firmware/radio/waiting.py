"""Waits for a moment on the microsecond clock.

The micro:bit V1 races with its 16-bit timer's overflow: about one reading of `ticks_us` in 100,000
is a whole wrap too high, and `sleep_us`, which spins on it, then returns early.
"""

from time import sleep_ms, sleep_us

from tsra_firmware.radio.ticks import ticks_diff, ticks_us
from tsra_firmware.radio.timing import TICK_MS

TIMER_WRAP_US = 1 << 16


def nap_until(ticks: int) -> None:
    """Halt the processor, and return up to a tick early."""
    sleep_ms((ticks_diff(ticks, ticks_us()) >> 10) - TICK_MS)


def rest_until(ticks: int) -> int:
    """Return the microseconds by which the moment has passed."""
    while True:
        left = ticks_diff(ticks, ticks_us())
        if left > TICK_MS + 1 << 10:
            sleep_ms((left >> 10) - TICK_MS)
        elif left > 0:
            sleep_us(left)
        else:
            left = ticks_diff(ticks, ticks_us())  # the two cannot both be too high
            if left <= 0:
                return -left
