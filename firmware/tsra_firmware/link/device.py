"""A device. The agent decides and sleeps as it does anywhere; this keeps its time.

A slot's packets are made before its beacon, so the user's program never runs between a beacon and
a frame. A sleeper passes over its quiet slots in one step.
"""

from tsra_agent import calls
from tsra_agent.deadline_queue import RADIO, SENDING, SLOT
from tsra_agent.feedback import MISSED
from tsra_agent.sleep import quiet_slots, sleep_through, wants_radio
from tsra_agent.slot import begin_slot, end_slot, skip_slot
from tsra_agent.timetable import PACKETS
from tsra_agent.traffic import arrivals
from tsra_agent.words import LOW_28_BITS, Words
from tsra_firmware.link import driver, frames, program, settings
from tsra_firmware.link.beacons import follow, is_too_late, join, lead_us, pass_slots
from tsra_firmware.link.packets import note_delivery, send_packet
from tsra_firmware.link.settings import SLOT_US, decide, expects_call, observe
from tsra_firmware.link.start_record import BITES, BOARD, COUNT
from tsra_firmware.link.starting import say_started, start_board
from tsra_firmware.link.starts import own_board
from tsra_firmware.link.state import (
    CALL,
    IS_OPEN,
    UNTIMED,
    count,
    counters,
    header,
    load_state,
    memory,
    queue,
    words,
)
from tsra_firmware.link.waiting import rest_until, time_to
from tsra_firmware.timetables import WAIT, timed_packets

LONGEST_STEP_US = 200000000  # well within what `ticks_diff` can span
PREPARING_US = 25000  # for a slot's packets and decision, the program aside
RANDOM_HORIZON = 16  # slots


def serve() -> None:
    load_state()
    record = start_board()
    is_copy = record[BOARD] != own_board()
    if is_copy:
        memory[0] ^= own_board() & 0xFFFF  # or it would collide with the original for ever
    sender = settings.ADDRESS << frames.GENERATION_BITS | settings.GENERATION
    frames.put(header, frames.SENDER, 3, sender)
    frames.put(header, frames.BOOT, 2, frames.COPY if is_copy else record[COUNT])
    counters[frames.WATCHDOG_BITES] = min(record[BITES], 0xFFFF)
    try:
        driver.switch_off()
        packets = 0
        if settings.HAS_PROGRAM:
            program.begin()
            packets = 1
            if program.error[0]:
                print("tsra program:", program.error[0])
        say_started()
        join()
        while True:
            live_slot(packets + new_packets())
            packets = 0
            if driver.is_broken():
                count(frames.RADIO_FAULTS)
                driver.start()
                driver.switch_off()
            if not words[IS_OPEN]:
                sleep_until_due()
    finally:
        driver.switch_off()


def new_packets() -> int:
    packets = timed_packets(settings.TIMETABLES, words[UNTIMED])
    words[UNTIMED] = 0
    if settings.HAS_PROGRAM and (packets or program.has_work()):
        # One that is slower than its period must not keep the device off the air.
        return program.take_turn(packets, time_to(SLOT_US) > 0)
    return packets


def live_slot(packets: int) -> None:
    """From just before a slot's beacon until its frame is out."""
    has_listened = words[IS_OPEN]
    if is_too_late():
        if has_listened:
            close_slot(MISSED)
        skip_slot(observe, memory, queue, packets)
        pass_slots(1)
        return
    words[CALL] = calls.NO_CALL
    if has_listened:
        close_slot(follow(queue[SLOT] + 1 & LOW_28_BITS))
    elif settings.FOLLOWS_CALLS and needs_call(packets):
        has_listened = 1
        follow(queue[SLOT])
    if settings.FOLLOWS_CALLS:
        memory[calls.CALL] = words[CALL]
    sending = begin_slot(decide, memory, queue, packets)
    if queue[RADIO] and not has_listened:
        follow(queue[SLOT])
    if sending:
        send_packet()
    words[IS_OPEN] = 1
    if not queue[RADIO]:
        close_slot(MISSED)
    pass_slots(1)


def needs_call(packets: int) -> bool:
    if not settings.SLEEPS:
        return True
    return (packets > 0 or wants_radio(queue)) and expects_call(memory, queue)


def close_slot(feedback: int) -> None:
    if feedback == settings.ADDRESS and queue[SENDING]:
        note_delivery()
    end_slot(observe, memory, queue, settings.ADDRESS, feedback)
    words[IS_OPEN] = 0


def sleep_until_due() -> None:
    """Wake in time for the next slot in which anything happens, or for the program."""
    quiet = min(quiet_slots(queue), LONGEST_STEP_US // SLOT_US)
    for timetable in settings.TIMETABLES:
        quiet = max(min(quiet, timetable[1][WAIT] - words[UNTIMED]), 0)
    early_us = PREPARING_US + lead_us(quiet)
    if settings.HAS_PROGRAM:
        early_us += program.tally[program.TOOK_US]
    if not (settings.HAS_PROGRAM and program.has_work()):
        rest_until(quiet * SLOT_US - early_us, True)
    if settings.HAS_PROGRAM and program.has_work():
        quiet = max(0, min(quiet, (SLOT_US - time_to(0)) // SLOT_US))
    sleep_through(queue, quiet)
    pass_slots(quiet)


def next_random_gap(source: Words) -> int:
    """Random traffic as a timetable, for devices without a program. Its source is the traffic."""
    source[PACKETS] = gap = packets = 0
    while gap < RANDOM_HORIZON and not packets:
        packets = arrivals(source)
        gap += 1
    source[PACKETS] = packets
    return gap
