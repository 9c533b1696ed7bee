"""Sends a frame at its moment, within the region's duty cycle."""

from array import array
from time import sleep_us

from tsra_firmware.link import driver, settings
from tsra_firmware.link.frames import MOST_FRAME_BYTES
from tsra_firmware.link.waiting import rest_until, time_to

credit_us = array("i", [settings.AIRTIME_US[MOST_FRAME_BYTES]])


def earn(slots: int) -> None:
    slots = min(slots, settings.MOST_CREDIT_US // settings.CREDIT_US + 1)
    credit_us[0] = min(credit_us[0] + slots * settings.CREDIT_US, settings.MOST_CREDIT_US)


def can_afford(length: int) -> bool:
    return credit_us[0] >= settings.AIRTIME_US[length]


def send_at(offset_us: int, length: int) -> bool:
    """Return whether it went. A late frame might miss the others, or hit a beacon."""
    if not can_afford(length):
        return False
    rest_until(offset_us - driver.WAKE_US - settings.GUARD_US)
    driver.load(length)
    left_us = time_to(offset_us)
    if left_us < -(settings.GUARD_US >> 1):
        return False
    sleep_us(max(left_us, 0))
    driver.fire(length)
    credit_us[0] -= settings.AIRTIME_US[length]
    return not driver.is_broken()
