"""What the gateway and a device do alike as they start. The flasher reads what is printed."""

import gc

from tsra_firmware.link import driver
from tsra_firmware.link.start_record import BITES
from tsra_firmware.link.starts import count_start
from tsra_firmware.link.waiting import hold_after, is_held, pause

RETRY_US = 5000000


def start_board() -> "list[int]":
    """Return its record of starts, once it has one and its radio works."""
    record = count_start()
    hold_after(record[BITES] if record else 0)
    while not record:
        print("tsra error: it cannot count its starts, so it sends nothing; flash it again")
        pause(RETRY_US)
    start_radio()
    is_held()  # starting the watchdog allocates, so not in a slot
    return record


def start_radio() -> None:
    trouble = driver.start()
    while trouble:
        print("tsra error: the radio:", trouble)
        pause(RETRY_US)
        trouble = driver.start()


def say_started() -> None:
    gc.collect()
    print("tsra started", gc.mem_free())
