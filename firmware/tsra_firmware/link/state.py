"""A device's arrays. The flasher makes the agent's with its `create` functions."""

from array import array

from tsra_firmware.link import frames, settings
from tsra_firmware.radio.layout import STATE_FILE

queue = array("i", range(settings.QUEUE_WORDS))
memory = array("i", range(settings.MEMORY_WORDS))
counters = array("H", [0] * frames.COUNTERS)
header = bytearray(frames.PACKET)  # of each frame

EPOCH = 0  # the gateway's; -1 until it is heard
CALL = 1  # of the last beacon that was listened for
IS_OPEN = 2  # 1 while a slot waits for its feedback
UNTIMED = 3  # slots that the timetables have yet to pass
DONE = 4  # as in a frame: the last command's id, and whether it failed
words = array("i", [-1, 0, 0, 0, 0])


def load_state() -> None:
    with open(STATE_FILE, "rb") as file:
        file.readinto(queue)
        file.readinto(memory)
        for timetable in settings.TIMETABLES:
            file.readinto(timetable[1])


def own_boot() -> int:
    return frames.get(header, frames.BOOT, 2)


def count(counter: int) -> None:
    counters[counter] = counters[counter] + 1 & 0xFFFF
