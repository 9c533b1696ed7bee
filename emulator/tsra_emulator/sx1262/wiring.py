"""What is connected to a modelled board: its radio, its serial port, and a test's own parts."""

from collections import deque
from collections.abc import Callable, Mapping

from tsra_emulator.microbit.medium import Medium
from tsra_emulator.sx1262 import requests
from tsra_emulator.sx1262.chip import Chip

INPUT_BYTES = 260  # an ESP32's buffer, which drops what it has no room for
LONGEST_STEADY_US = 100_000

# Given what was written, it returns what can be read, or None if it does not answer.
I2cDevice = Callable[[bytes], bytes | None]


class Serial:
    """`read` and `write` are the computer's end."""

    def __init__(self) -> None:
        self.printed = bytearray()
        self.waiting = bytearray()
        self._promised = 0

    def write(self, data: bytes) -> None:
        self.waiting += data[: INPUT_BYTES - len(self.waiting)]

    def read(self) -> bytes:
        printed = bytes(self.printed)
        self.printed.clear()
        return printed.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")

    def promise(self) -> int:
        self._promised = len(self.waiting)
        return self._promised

    def take(self) -> bytes:
        count, self._promised = self._promised or len(self.waiting), 0
        taken = bytes(self.waiting[:count])
        del self.waiting[:count]
        return taken


class Wiring:
    def __init__(
        self, pins: Mapping[str, int], medium: Medium, board: object, has_tcxo: bool
    ) -> None:
        self.chip = Chip(medium, board, has_tcxo)
        self.radio_pins = dict(pins)  # empty it to take the module off
        self.i2c: dict[int, I2cDevice] = {}  # by address, on every bus
        self.volts: dict[int, float] = {}  # by pin
        self.outputs: dict[int, int] = {}  # the levels that the program has set
        self.watched: set[int] = set()  # the pins that have an interrupt
        self.changes: deque[int] = deque()
        self._inputs: dict[int, int] = {}
        self._pulls: dict[int, int] = {}

    def level(self, pin: int) -> int:
        return self._inputs.get(pin, self.outputs.get(pin, self._pulls.get(pin, 0)))

    def set_pin(self, pin: int, level: int) -> None:
        """Drive a pin from outside."""
        if pin in self.watched and level != self.level(pin):
            self.changes.append(pin << 1 | level)
        self._inputs[pin] = level

    def power_off(self, now_us: float) -> None:
        for state in (self.outputs, self.watched, self.changes, self._pulls):
            state.clear()
        self.chip.reset(now_us)

    def answers(
        self, now_us: Callable[[], float]
    ) -> dict[int, Callable[[int, bytes], tuple[int, bytes] | None]]:
        return {
            requests.SET_PIN: lambda code, _: self._drive(code >> 1, code & 1, now_us()),
            requests.PULL_PIN: lambda code, _: self._pulls.update({code >> 1: code & 1}),
            requests.WATCH_PIN: lambda pin, _: self.watched.add(pin),
            requests.WRITE_SPI: self._write_spi,
            requests.READ_PIN: lambda pin, _: (self._sense(pin, now_us()), b""),
            requests.READ_SPI: self._read_spi,
            requests.I2C: lambda code, data: self._exchange(code & 0xFF, data, code >> 8),
            requests.READ_ADC: lambda pin, _: (round(1e6 * self.volts.get(pin, 0)), b""),
        }

    def _drive(self, pin: int, level: int, now_us: float) -> None:
        self.outputs[pin] = level
        if pin == self.radio_pins.get("cs"):
            (self.chip.deselect if level else self.chip.select)(now_us)
        elif pin == self.radio_pins.get("reset"):
            self.chip.reset(now_us)

    def _sense(self, pin: int, now_us: float) -> int:
        if pin == self.radio_pins.get("busy"):
            level, until_us = self.chip.busy(now_us)
        elif pin == self.radio_pins.get("dio1"):
            level, until_us = self.chip.dio1(now_us)
        else:
            return self.level(pin)
        return int(min(until_us - now_us, LONGEST_STEADY_US)) << 1 | level

    def _write_spi(self, outputs: int, data: bytes) -> None:
        if divmod(outputs, 256) == (self.radio_pins.get("mosi"), self.radio_pins.get("sck")):
            self.chip.write(data)

    def _read_spi(self, pin: int, room: bytes) -> tuple[int, bytes]:
        answer = self.chip.transfer(bytes(len(room)))
        return 0, answer if pin == self.radio_pins.get("miso") else bytes(len(room))

    def _exchange(self, address: int, data: bytes, length: int) -> tuple[int, bytes]:
        answer = self.i2c[address](data) if address in self.i2c else None
        return (-1, b"") if answer is None else (0, answer[:length].ljust(length, b"\xff"))
