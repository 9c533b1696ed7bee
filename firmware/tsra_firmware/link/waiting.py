"""Waits for a moment of the slot, asleep if it may, and keeps the watchdog fed."""

from array import array
from time import sleep_ms, sleep_us

from tsra_firmware.link import settings
from tsra_firmware.link.port import feed_watchdog, nap, start_watchdog
from tsra_firmware.radio.ticks import ticks_add, ticks_diff, ticks_us

BEACON = 0  # the ticks at which the coming beacon starts, or the open slot's until its frame is out
DRIFT_PPM = 1  # by which the clock gains in sleep
SLEPT_MS = 2  # since the last beacon
UP_MS = 3  # waited since the start, until that no longer matters
HOLD_MS = 4  # from the start until the watchdog and the user's program start; -1 after that
ASKED = 5  # counts the requests to wake up, and the next those that have been seen to
ANSWERED = 6
pace = array("i", [0] * 7)

LONGEST_NAP_MS = 4000  # within the watchdog's time
SHORTEST_NAP_US = 12000
WAKING_US = 7000  # the most by which a nap overruns, its clock's error aside
AWAKE_STEP_MS = 500
# USB stops in a deep nap, and the watchdog would cut a new flash short. This gives a host a chance.
SETTLING_MS = 10000
LONGEST_HOLD_MS = 600000


def hold_after(bites: int) -> None:
    """A program that hangs each time is tried less and less often."""
    pace[HOLD_MS] = min(SETTLING_MS << min(bites, 8) >> 1, LONGEST_HOLD_MS) if bites else 0


def is_held() -> bool:
    if 0 <= pace[HOLD_MS] <= pace[UP_MS]:
        pace[HOLD_MS] = -1
        start_watchdog()
    feed_watchdog()
    return pace[HOLD_MS] >= 0


def is_wanted() -> bool:
    return pace[ASKED] != pace[ANSWERED]


def time_to(offset_us: int) -> int:
    return ticks_diff(ticks_add(pace[BEACON], offset_us), ticks_us())


def rest_until(offset_us: int, is_wakeable: bool = False) -> None:
    """The offset counts from BEACON, which naps move on by the drift."""
    while True:
        is_held()
        left_us = time_to(offset_us)
        if is_wakeable and is_wanted():
            return
        if left_us < SHORTEST_NAP_US:
            sleep_us(max(left_us, 0))
            return
        ms = (left_us - WAKING_US - (left_us >> 7)) // 1000
        if settings.SLEEPS and pace[UP_MS] >= SETTLING_MS:
            ms = sleep(min(ms, LONGEST_NAP_MS))
        else:
            ms = min(ms, 20 if is_wakeable else AWAKE_STEP_MS)
            sleep_ms(ms)
        pace[UP_MS] = min(pace[UP_MS] + ms, LONGEST_HOLD_MS)


def sleep(ms: int) -> int:
    """Return for how long it really was, since a nap may end early."""
    began = ticks_us()
    nap(ms)
    ms = (ticks_diff(ticks_us(), began) + 500) // 1000
    pace[SLEPT_MS] = min(pace[SLEPT_MS] + ms, 1 << 29)
    pace[BEACON] = ticks_add(pace[BEACON], (ms * pace[DRIFT_PPM] + 500) // 1000)
    return ms


def pause(us: int) -> None:
    """Wait while there are no slots to keep."""
    pace[BEACON] = ticks_us()
    rest_until(us)
