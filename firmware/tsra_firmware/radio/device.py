"""A device on the radio. The agent decides and sleeps as it does anywhere; this keeps its time.

With the radio off there is no feedback to wait for. So a sleeper decides each slot ahead of its
beacon, and if it is to wake, it hears that beacon first to get in step.
"""

import gc

from tsra_agent.deadline_queue import RADIO, SLOT
from tsra_agent.feedback import MISSED
from tsra_agent.slot import begin_slot, end_slot, skip_slot
from tsra_agent.traffic import arrivals
from tsra_agent.words import LOW_28_BITS
from tsra_firmware.radio import settings
from tsra_firmware.radio.beacons import follow, join
from tsra_firmware.radio.driver import start, switch_off
from tsra_firmware.radio.frames import SYNCS
from tsra_firmware.radio.layout import BEACON, HEARD, JOINED, LISTENED, MISSES, UNTIMED
from tsra_firmware.radio.locking import hold_interrupts, lock, unlock
from tsra_firmware.radio.packets import send_packet, take_reading
from tsra_firmware.radio.settings import OWN_ADDRESS, SLOT_US, decide, observe
from tsra_firmware.radio.state import clock, frame, memory, queue, traffic
from tsra_firmware.radio.ticks import ticks_add, ticks_diff, ticks_us
from tsra_firmware.radio.timing import KEEP_IN_STEP_US, MOST_MISSES
from tsra_firmware.radio.waiting import nap_until
from tsra_firmware.timetables import timed_packets


def serve() -> None:
    start(settings.CHANNEL)
    clock[JOINED] = 0
    clock[MISSES] = MOST_MISSES
    gc.collect()
    hold_interrupts()
    try:
        try:
            lock()
            say_hello()
            while True:
                if clock[MISSES] >= MOST_MISSES:
                    join()
                packets = new_packets()
                if clock[LISTENED] or ticks_diff(clock[BEACON], ticks_us()) > 0:
                    sending = begin_slot(decide, memory, queue, packets)
                    feedback = use_radio(sending)
                    end_slot(observe, memory, queue, OWN_ADDRESS, feedback)
                else:
                    skip_slot(observe, memory, queue, packets)
                    clock[BEACON] = ticks_add(clock[BEACON], SLOT_US)
        finally:
            hold_interrupts()
    finally:
        switch_off()
        unlock()


def say_hello() -> None:
    if settings.READING_WORDS:  # if it allocates, it fails here, where the flasher sees it
        print("reading", settings.read())
    print("tsra device", gc.mem_free())


def new_packets() -> int:
    packets = 0
    if settings.HAS_TIMETABLES:
        packets = timed_packets(settings.TIMETABLES, clock[UNTIMED])
        clock[UNTIMED] = 1
    if settings.TRAFFIC_WORDS:
        packets += arrivals(traffic)
    if settings.READING_WORDS:
        take_reading(packets)
    return packets


def use_radio(sending: int) -> int:
    """See the open slot out, and return its feedback."""
    opened = clock[BEACON]
    if not clock[LISTENED] and (queue[RADIO] or ticks_diff(opened, clock[HEARD]) > KEEP_IN_STEP_US):
        frame[SYNCS] += 1
        follow(queue[SLOT])
    if sending:
        send_packet()
    clock[BEACON] = ticks_add(clock[BEACON], SLOT_US)
    clock[LISTENED] = queue[RADIO]
    if queue[RADIO]:
        return follow(queue[SLOT] + 1 & LOW_28_BITS)
    nap_until(opened)
    return MISSED
