"""The common part of MicroPython's `machine`, wired to the model."""

from tsra_emulator.sx1262 import requests
from tsra_emulator.sx1262.runtime.rig import MICROSECONDS, SECONDS, ask, clock, on_pin, spent, tell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PWRON_RESET, WDT_RESET = 1, 3
ENODEV = 19
LED_PIN = 25
CALL_US = 10
SPI_BYTE_US = 3
I2C_BYTE_US = 100

about: "dict[str, Any]" = {}  # what the model says of this start


class Pin:
    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8
    last_read: "list[Pin | None]" = [None]  # noqa: RUF012

    def __init__(self, number: "Any", mode: int = -1, pull: int = 0, value: "Any" = None) -> None:
        self.number = LED_PIN if number == "LED" else number
        self.level = self.steady_second = self.steady_until_us = 0
        self.init(mode, pull, value)

    def init(self, mode: int = -1, pull: int = 0, value: "Any" = None) -> None:
        if pull:
            tell(requests.PULL_PIN, self.number << 1 | (pull == Pin.PULL_UP))
        if value is not None:
            self.value(value)

    def value(self, level: "Any" = None) -> "int | None":
        spent[0] += CALL_US
        if level is not None:
            Pin.last_read[0] = None
            tell(requests.SET_PIN, self.number << 1 | bool(level))
            return None
        is_known = Pin.last_read[0] is self and clock[SECONDS] == self.steady_second
        if not is_known or clock[MICROSECONDS] + spent[0] >= self.steady_until_us:
            found = ask(requests.READ_PIN, self.number)
            Pin.last_read[0], self.level, self.steady_second = self, found & 1, clock[SECONDS]
            self.steady_until_us = clock[MICROSECONDS] + (found >> 1)
        return self.level

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self.value())

    def irq(self, handler: "Any" = None, trigger: int = 12, **_: object) -> None:
        def changed(level: int) -> None:
            if handler and trigger & (Pin.IRQ_RISING if level else Pin.IRQ_FALLING):
                handler(self)

        on_pin[self.number] = changed
        tell(requests.WATCH_PIN, self.number)


class SPI:
    def __init__(self, *_: object, sck: Pin, mosi: Pin, miso: Pin, **__: object) -> None:
        self.outputs, self.input = mosi.number << 8 | sck.number, miso.number

    def write(self, data: bytes) -> None:
        spent[0] += CALL_US + SPI_BYTE_US * len(data)
        tell(requests.WRITE_SPI, self.outputs, data)

    def readinto(self, data: bytearray, _: int = 0) -> None:
        spent[0] += CALL_US + SPI_BYTE_US * len(data)
        ask(requests.READ_SPI, self.input, data, data)


class I2C:
    def __init__(self, *_: object, **__: object) -> None:
        pass

    def exchange(self, address: int, data: bytes, length: int) -> bytes:
        spent[0] += I2C_BYTE_US * (1 + len(data) + length)
        answer = bytearray(length)
        if ask(requests.I2C, length << 8 | address, data, answer) < 0:
            raise OSError(ENODEV)
        return bytes(answer)

    def scan(self) -> "list[int]":
        return [address for address in range(8, 120) if ask(requests.I2C, address) >= 0]

    def writeto(self, address: int, data: bytes, stop: bool = True) -> int:
        self.exchange(address, data, 0)
        return len(data)

    def readfrom(self, address: int, length: int, stop: bool = True) -> bytes:
        return self.exchange(address, b"", length)

    def readfrom_into(self, address: int, data: bytearray, stop: bool = True) -> None:
        data[:] = self.readfrom(address, len(data))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self.writeto(address, bytes([register]) + data)

    def readfrom_mem(self, address: int, register: int, length: int) -> bytes:
        return self.exchange(address, bytes([register]), length)

    def readfrom_mem_into(self, address: int, register: int, data: bytearray) -> None:
        data[:] = self.readfrom_mem(address, register, len(data))


SoftI2C = I2C


class ADC:
    def __init__(self, pin: "Any", **_: object) -> None:
        self.number = getattr(pin, "number", pin)

    def read_u16(self) -> int:
        return min(ask(requests.READ_ADC, self.number) // 1000 * 65535 // 3300, 65535)


class WDT:
    def __init__(self, timeout: int = 5000) -> None:
        tell(requests.START_WATCHDOG, timeout)

    def feed(self) -> None:
        tell(requests.FEED_WATCHDOG)


def lightsleep(ms: int) -> None:
    ask(requests.NAP, 1000 * ms)


def reset() -> None:
    ask(requests.RESET)


def reset_cause() -> int:
    return WDT_RESET if about["bitten"] else PWRON_RESET


def unique_id() -> bytes:
    return bytes(about["id"], "ascii")
