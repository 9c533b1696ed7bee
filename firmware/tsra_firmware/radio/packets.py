"""A device's packets: what they carry, and how they go on the air."""

from tsra_agent import deadline_queue
from tsra_firmware.radio import frames
from tsra_firmware.radio.driver import send, switch_off
from tsra_firmware.radio.layout import BEACON, HEARD, MISSES
from tsra_firmware.radio.settings import READING_WORDS, SEND_US, read
from tsra_firmware.radio.state import clock, frame, queue, readings
from tsra_firmware.radio.ticks import ticks_add, ticks_diff
from tsra_firmware.radio.timing import COAST_US, LATE_US, MOST_MISSES
from tsra_firmware.radio.waiting import rest_until


def take_reading(packets: int) -> None:
    """Call it just before packets join the queue. A sensor's fault must not stop the device."""
    if packets:
        try:
            readings[queue[deadline_queue.TAIL]] = read()
        except Exception:
            readings[queue[deadline_queue.TAIL]] = frames.NO_READING


def send_packet() -> None:
    """Send the most urgent packet in its place in the slot, or not at all."""
    frame[frames.PACKET] = queue[deadline_queue.DELIVERED] + queue[deadline_queue.EXPIRED]
    frame[frames.AGE] = deadline_queue.age_of(queue)
    frame[frames.ARRIVALS] = queue[deadline_queue.ARRIVED]
    frame[frames.AWAKE_SLOTS] = queue[deadline_queue.AWAKE]
    if READING_WORDS:
        reading = readings[queue[deadline_queue.HEAD]]
        frame[frames.READING_LOW] = reading
        frame[frames.READING_HIGH] = reading >> frames.WORD_BITS
    due = ticks_add(clock[BEACON], SEND_US)
    in_step = clock[MISSES] < MOST_MISSES and ticks_diff(due, clock[HEARD]) < COAST_US
    frame[frames.SENT] += 1
    if in_step and rest_until(due) < LATE_US:
        send(frame)
        switch_off()
    else:
        frame[frames.SENT] -= 1
        frame[frames.WITHHELD] += 1
