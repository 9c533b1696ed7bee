"""The micro:bit V2's own radio, at 1 Mbit/s: not every V2 can do 250 kbit/s."""

from machine import mem32
from microbit import display
from radio import config, off, on, receive_bytes_into, send_bytes

from tsra_firmware.link import settings
from tsra_firmware.link.drivers import NRF52_WAKE_US
from tsra_firmware.link.frames import MOST_FRAME_BYTES
from tsra_firmware.radio.ticks import ticks_add, ticks_diff, ticks_us

WAKE_US = NRF52_WAKE_US
POLL_US = 100
ON_AIR_ADDRESS = 0x34730000  # plus the network's id, so that the chip passes over neighbours

# Registers, from the nRF52833's product specification
TASKS_DISABLE = 0x40001010
TASKS_RSSISTART = 0x40001014
RSSISAMPLE = 0x40001548
QUIETEST = 127

air = bytearray(MOST_FRAME_BYTES)
starts_of_air = [memoryview(air)[:length] for length in range(MOST_FRAME_BYTES + 1)]
last_loudest = bytearray(1)


def start() -> str:
    display.off()  # its refresh interrupt adds jitter
    off()
    address = ON_AIR_ADDRESS + settings.NETWORK_ID
    config(channel=settings.FREQUENCY, address=address, power=settings.POWER)
    config(length=MOST_FRAME_BYTES, queue=4)
    on()
    return ""


def is_broken() -> bool:
    return False


def load(length: int) -> None:
    pass


def fire(length: int) -> None:
    send_bytes(starts_of_air[length])


def listen() -> None:
    while receive_bytes_into(air) is not None:  # it came at an unknown time
        pass
    config()  # `on` and `off` allocate and free the queue; this only restarts


def received() -> int:
    return min(receive_bytes_into(air) or 0, MOST_FRAME_BYTES)


def strength() -> int:
    """MicroPython gives a frame's own strength only in a call that allocates."""
    return last_loudest[0]


def loudest(span_us: int) -> int:
    """A frame is shorter than the doubt about its start, so this samples all the while."""
    ends_at, level = ticks_add(ticks_us(), span_us), QUIETEST
    while True:
        mem32[TASKS_RSSISTART] = 1
        left_us = ticks_diff(ends_at, ticks_us())  # meanwhile, the sample is taken
        level = min(level, mem32[RSSISAMPLE])
        if left_us <= 0:
            last_loudest[0] = level
            return level


def switch_off() -> None:
    mem32[TASKS_DISABLE] = 1
