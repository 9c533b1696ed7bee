"""Boards with MicroPython's usual `machine` and `cryptolib`, such as the Pico and the ESP32."""

import select
import sys

from cryptolib import aes
from machine import ADC, WDT, WDT_RESET, Pin, lightsleep, reset_cause, unique_id

from tsra_firmware.link import settings
from tsra_firmware.link.ports import WATCHDOG_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["nap", "unique_id"]

ECB = 1  # the only mode that every build has, and that works in place
CLEAR = 0
CIPHER = 0

block = bytearray(16)
key_in_use = [None]  # type: list[Any]
watchdog = []  # type: list[Any]
pollers = []  # type: list[Any]
received = bytearray(1)

nap = lightsleep


def key_from(data: "bytes | bytearray") -> "Any":
    return aes(data, ECB)


def use_key(key: "Any") -> None:
    key_in_use[0] = key


def encrypt() -> None:
    key_in_use[0].encrypt(block, block)


def start_watchdog() -> None:
    watchdog.append(WDT(timeout=WATCHDOG_MS))


def feed_watchdog() -> None:
    if watchdog:
        watchdog[0].feed()


def was_bitten() -> bool:
    return reset_cause() == WDT_RESET


def battery_mv() -> int:
    if settings.BATTERY_PIN < 0:
        return 0
    converter = ADC(Pin(settings.BATTERY_PIN))
    if hasattr(converter, "read_uv"):  # an ESP32's range is not its supply
        return converter.read_uv() // 1000 * settings.BATTERY_PERCENT // 100
    return (converter.read_u16() * 3300 >> 16) * settings.BATTERY_PERCENT // 100


def read_byte() -> int:
    if not pollers:
        pollers.append(select.poll())
        pollers[0].register(sys.stdin, select.POLLIN)
    for _ in pollers[0].ipoll(0):
        sys.stdin.readinto(received)  # type: ignore[misc]
        return received[0]
    return -1


def write(data: bytearray) -> None:
    sys.stdout.write(data)  # type: ignore[call-overload]
