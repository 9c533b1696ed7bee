"""The micro:bit V2. Its MicroPython has no AES and no watchdog, so this drives the chip's own."""

from time import sleep_ms

from machine import mem32, unique_id
from microbit import uart

from tsra_firmware.link.ports import WATCHDOG_MS

__all__ = ["unique_id"]

# Registers, from the nRF52833's product specification
RESETREAS = 0x40000400
BY_WATCHDOG = 2
ECB_START = 0x4000E000
ECB_END = 0x4000E100
ECB_DATA = 0x4000E504
WDT_START = 0x40010000
WDT_TICKS = 0x40010504
WDT_RELOAD = 0x40010600
RELOAD_WORD = 0x6E524635

ITEMS = 12  # where a bytearray's object has the address of its bytes
CLEAR = 16  # the key comes first
CIPHER = 32
LONGEST_NAP_MS = 200  # since nothing ends one early

block = bytearray(48)
received = bytearray(1)


def key_from(data: "bytes | bytearray") -> bytes:
    return bytes(data)


def use_key(key: bytes) -> None:
    for index in range(CLEAR):
        block[index] = key[index]
    mem32[ECB_DATA] = mem32[id(block) + ITEMS]


def encrypt() -> None:
    while True:  # the radio may take the block over, and then it must start again
        mem32[ECB_END] = 0
        mem32[ECB_START] = 1
        for _ in range(10):
            if mem32[ECB_END]:
                return


def nap(ms: int) -> None:
    sleep_ms(min(ms, LONGEST_NAP_MS))


def start_watchdog() -> None:
    mem32[WDT_TICKS] = WATCHDOG_MS * 32768 // 1000
    mem32[WDT_START] = 1


def feed_watchdog() -> None:
    mem32[WDT_RELOAD] = RELOAD_WORD


def was_bitten() -> bool:
    reasons = mem32[RESETREAS]
    mem32[RESETREAS] = reasons  # which clears them
    return reasons & BY_WATCHDOG != 0


def battery_mv() -> int:
    """Its battery is behind a regulator."""
    return 0


def read_byte() -> int:
    return received[0] if uart.any() and uart.readinto(received) else -1


def write(data: bytearray) -> None:
    uart.write(data)
