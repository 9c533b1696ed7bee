"""A device's arrays. The flasher makes their first contents with the agent's `create` functions."""

from array import array

from micropython import heap_unlock

from tsra_agent.deadline_queue import SLOT
from tsra_firmware.radio import settings
from tsra_firmware.radio.frames import BORN, FRAME_WORDS
from tsra_firmware.radio.layout import CLOCK_WORDS, STATE_FILE, UNTIMED
from tsra_firmware.radio.locking import hold_interrupts, lock

clock = array("i", range(CLOCK_WORDS))
frame = array("H", range(FRAME_WORDS))
queue = array("i", range(settings.QUEUE_WORDS))
traffic = array("i", range(settings.TRAFFIC_WORDS))
memory = array("i", range(settings.MEMORY_WORDS))
readings = array("i", range(settings.READING_WORDS))  # each beside its batch in the queue


def start_afresh(slot: int) -> None:
    hold_interrupts()
    heap_unlock()  # to open a file; no slot is under way
    try:
        with open(STATE_FILE, "rb") as file:
            file.readinto(frame)
            file.readinto(queue)
            file.readinto(memory)
            if settings.TRAFFIC_WORDS:
                file.readinto(traffic)
            if settings.HAS_TIMETABLES:
                for timetable in settings.TIMETABLES:
                    file.readinto(timetable[1])
    finally:
        lock()
    queue[SLOT] = frame[BORN] = slot
    clock[UNTIMED] = slot + 1
