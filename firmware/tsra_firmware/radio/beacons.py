"""How a device finds the gateway's clock, and keeps in step with it."""

from array import array
from time import sleep_ms

from tsra_agent.deadline_queue import SLOT
from tsra_agent.feedback import MISSED
from tsra_agent.words import LOW_28_BITS
from tsra_firmware.radio import frames, timing
from tsra_firmware.radio.driver import receive_into, switch_off, switch_on
from tsra_firmware.radio.layout import BEACON, HEARD, JOINED, LISTENED, MISSES
from tsra_firmware.radio.settings import LEAD_IN_SLOTS, NETWORK_ID, SLOT_US
from tsra_firmware.radio.state import clock, frame, queue, start_afresh
from tsra_firmware.radio.ticks import ticks_add, ticks_diff, ticks_us
from tsra_firmware.radio.waiting import TIMER_WRAP_US, nap_until, rest_until

NONE_HEARD = -1

beacon = array("H", range(frames.BEACON_WORDS))


def hear(opens: int, open_us: int) -> int:
    """Listen for a while from some ticks on. Return the slot of the first beacon."""
    while receive_into(beacon) is not None:  # it came at an unknown time
        pass
    closes = ticks_add(opens, open_us)
    rest_until(opens)
    switch_on()
    while True:
        length = receive_into(beacon)
        now = ticks_us()
        if length is None:
            if ticks_diff(now, closes) > 0:
                switch_off()
                return NONE_HEARD
        elif beacon[frames.NETWORK] == NETWORK_ID and length == 2 * frames.BEACON_WORDS:
            switch_off()
            too_high = ticks_diff(ticks_us(), now) < 0
            clock[HEARD] = ticks_add(now, -TIMER_WRAP_US) if too_high else now
            return (beacon[frames.SLOT_HIGH] & 0xFFF) << frames.WORD_BITS | beacon[frames.SLOT_LOW]
        elif beacon[frames.NETWORK] != NETWORK_ID or length != 2 * frames.FRAME_WORDS:
            frame[frames.IGNORED] += 1


def follow(slot: int) -> int:
    """Listen for the beacon that opens a slot, and set the clock by it. Return its feedback."""
    guard_us = timing.GUARD_US + (ticks_diff(clock[BEACON], clock[HEARD]) >> timing.DRIFT_BITS)
    opens = ticks_add(clock[BEACON], -timing.BEACON_US - guard_us)
    heard = hear(opens, timing.BEACON_US + 2 * guard_us)
    if heard == slot:
        clock[BEACON] = clock[HEARD]
        clock[MISSES] = 0
        return beacon[frames.FEEDBACK] + MISSED
    frame[frames.MISSED_BEACONS] += 1
    clock[MISSES] += 1 if heard == NONE_HEARD else timing.MOST_MISSES
    return MISSED


def join() -> None:
    """Search until a beacon comes. Carry on if its clock is the old one, or else start afresh."""
    nap_ms = 0
    slot = NONE_HEARD
    while slot == NONE_HEARD:
        sleep_ms(nap_ms)
        nap_ms = min(nap_ms + timing.NAP_STEP_MS, timing.LONGEST_NAP_MS)
        slot = hear(ticks_us(), SLOT_US + 2 * timing.BEACON_US)
    behind = slot - queue[SLOT] & LOW_28_BITS
    if behind > timing.LONGEST_GAP_US // SLOT_US or not clock[JOINED]:
        behind = -1 - timing.RESTART_US // SLOT_US
        if slot > LOW_28_BITS - LEAD_IN_SLOTS:
            behind = slot - LOW_28_BITS - 1
        start_afresh(slot - behind & LOW_28_BITS)
    clock[BEACON] = ticks_add(clock[HEARD], -behind * SLOT_US)
    clock[JOINED] = 1
    clock[MISSES] = clock[LISTENED] = 0
    nap_until(ticks_add(clock[BEACON], -SLOT_US))
