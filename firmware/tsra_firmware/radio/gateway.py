"""The gateway: it keeps the slot clock, answers each slot in the next beacon, and tells the host.

It starts some slots before slot 0. In that lead-in every device notices the new clock, sleepers
too, so a restart of the gateway starts the whole network afresh.
"""

import gc
from array import array

from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_agent.words import LOW_28_BITS
from tsra_firmware.radio import frames
from tsra_firmware.radio.driver import (
    quietness,
    receive_into,
    send,
    start,
    switch_off,
    was_disturbed,
)
from tsra_firmware.radio.locking import hold_interrupts, lock, unlock
from tsra_firmware.radio.settings import CHANNEL, LEAD_IN_SLOTS, NETWORK_ID, SEND_US, SLOT_US
from tsra_firmware.radio.ticks import ticks_add, ticks_us
from tsra_firmware.radio.timing import GUARD_US, JUDGE_US, SAMPLES_US, TAIL_US
from tsra_firmware.radio.waiting import rest_until

LOUD_DB = 10  # above the noise

beacon = array("H", range(frames.BEACON_WORDS))
frame = array("H", range(frames.FRAME_WORDS))
last_packets = array("i", range(frames.MOST_DEVICES))
ignored = array("H", range(1))
has_rival = array("H", range(1))


def serve() -> None:
    start(CHANNEL)
    beacon[frames.NETWORK] = NETWORK_ID
    for address in range(frames.MOST_DEVICES):
        last_packets[address] = -1
    gc.collect()
    print("tsra gateway", frames.FORMAT, SLOT_US, CHANNEL, NETWORK_ID, gc.mem_free())
    hold_interrupts()
    try:
        try:
            lock()
            keep_slots()
        finally:
            hold_interrupts()
    finally:
        switch_off()
        unlock()


def keep_slots() -> None:
    slot = -LEAD_IN_SLOTS - 1 & LOW_28_BITS
    feedback = SILENCE
    opens = ticks_add(ticks_us(), JUDGE_US)
    while True:
        closed = slot
        slot = slot + 1 & LOW_28_BITS
        beacon[frames.SLOT_LOW] = slot
        beacon[frames.SLOT_HIGH] = slot >> frames.WORD_BITS
        beacon[frames.FEEDBACK] = feedback - MISSED
        rest_until(opens)
        send(beacon)
        tell_host(closed, feedback)
        rest_until(ticks_add(opens, SEND_US - GUARD_US))
        while next_frame():  # none of ours is due yet
            pass
        was_disturbed()
        is_loud = senses_frame(ticks_add(opens, SEND_US))
        rest_until(ticks_add(opens, SEND_US + TAIL_US - JUDGE_US))
        feedback = judge(is_loud)
        opens = ticks_add(opens, SLOT_US)


def senses_frame(due: int) -> bool:
    """Frames that collide spoil each other's address, and then only their energy shows."""
    loud = quietness() - LOUD_DB
    for after_us in SAMPLES_US:
        rest_until(ticks_add(due, after_us))
        if quietness() <= loud:
            return True
    return False


def next_frame() -> bool:
    """Read up to the first frame of one of our devices, and count what is passed over."""
    while True:
        length = receive_into(frame)
        if length is None:
            return False
        if (
            length == 2 * frames.FRAME_WORDS
            and frame[frames.NETWORK] == NETWORK_ID
            and frame[frames.ADDRESS] < frames.MOST_DEVICES
        ):
            return True
        ignored[0] += 1
        if length == 2 * frames.BEACON_WORDS and frame[frames.NETWORK] == NETWORK_ID:
            has_rival[0] = 1


def judge(is_loud: bool) -> int:
    ignored_before = ignored[0]
    if next_frame():
        return frame[frames.ADDRESS]
    return NACK if (is_loud or was_disturbed()) and ignored[0] == ignored_before else SILENCE


def tell_host(slot: int, feedback: int) -> None:
    """The serial port has no flow control, so this never waits for a host."""
    total = slot + ignored[0]
    if feedback < 0:
        outcome = frames.SPOILED if feedback == NACK else frames.QUIET
        if has_rival[0]:  # only a short line leaves time for it
            has_rival[0] = 0
            print("rival", end=" ")
        print("@", slot, outcome, ignored[0], (total + outcome) % frames.LINE_MODULUS)
        return
    # A device sends its packets in order, so only its last one can come again.
    packet = (frame[frames.BORN] & 0x3FFF) << frames.WORD_BITS | frame[frames.PACKET]
    outcome = frames.REPEATED if packet == last_packets[feedback] else frames.NEW_PACKET
    last_packets[feedback] = packet
    total += outcome + sum(frame) - NETWORK_ID
    # Unpacking the frame would allocate, and a call for each word would take too long.
    f = frame
    print("@", slot, outcome, ignored[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], end=" ")
    print(f[8], f[9], f[10], f[11], f[12], f[13], f[14], total % frames.LINE_MODULUS)
