"""The other chips on the board, as far as the firmware needs them to start, and GPIO.

They answer over I2C, and share one line to say that they have news. Every other input reads high.
"""

from tsra_emulator.microbit.peripherals.gpio import IN, Gpio
from tsra_emulator.microbit.timeline import CYCLES_PER_US, Timeline

PORT_1_IN = IN + 0x300
NEWS_PIN = 25
ALL_HIGH = 0xFFFFFFFF

# Bus addresses: the LSM303AGR's two sensors, and the USB interface chip's two services
ACCELEROMETER = 0x19
COMPASS = 0x1E
INTERFACE = 0x70
STORAGE = 0x72

WHO_AM_I = {(ACCELEROMETER, 0x0F): b"\x33", (COMPASS, 0x4F): b"\x40"}
CTRL_REG1 = 0x20
STATUS_REG = 0x27
OUT_X_L = 0x28
AUTO_INCREMENT = 0x80
HAS_SAMPLE = 8
# The firmware fetches each sample from inside MicroPython's loop, which is most of a V2's jitter.
# The sensor has its own clock, so samples drift through a slot of 20 ms.
SAMPLE_US = 20_300

READ_RESPONSE = 0x11
PROPERTIES = {1: b"\x05\x99", 2: b"\x02\x00"}  # the board's version, and the protocol's
OTHER_PROPERTY = b"\x01\x01"
# By command: the data log's file name, size and visibility; the storage's size and its sectors'
STORAGE_FACTS = {1: b"DATA    BIN", 2: b"\0\1\0\0", 3: b"\0", 6: b"\x7c", 7: b"\4\0"}
READ_STORAGE = 10
ERASED_SECTOR = b"\xff" * 1024


class Neighbours(Gpio):
    def __init__(self, timeline: Timeline) -> None:
        super().__init__()
        self._timeline = timeline
        self._register = 0
        self._answer = b""
        self._has_answer = self._has_sample = False
        self.on_read[IN] = lambda: ALL_HIGH ^ (self._has_answer or self._has_sample) << NEWS_PIN
        self.on_read[PORT_1_IN] = lambda: ALL_HIGH

    def reset(self) -> None:
        super().reset()
        self._has_answer = self._has_sample = False

    def tell(self, address: int, data: bytes) -> None:
        self._register = data[0] & ~AUTO_INCREMENT
        if address in (INTERFACE, STORAGE):
            self._answer = _property(data[1]) if address == INTERFACE else _from_storage(data)
            self._has_answer = True
        elif address == ACCELEROMETER and self._register == CTRL_REG1 and data[1:]:
            self._take_sample()

    def ask(self, address: int) -> bytes:
        if address in (INTERFACE, STORAGE):
            self._has_answer = False
            return self._answer
        if (address, self._register) == (ACCELEROMETER, STATUS_REG):
            return bytes([HAS_SAMPLE * self._has_sample])
        if (address, self._register) == (ACCELEROMETER, OUT_X_L):
            self._has_sample = False
        return WHO_AM_I.get((address, self._register), b"")

    def _take_sample(self) -> None:
        self._has_sample = True
        self._timeline.at(self, self._timeline.now + SAMPLE_US * CYCLES_PER_US, self._take_sample)


def _property(number: int) -> bytes:
    value = PROPERTIES.get(number, OTHER_PROPERTY)
    return bytes([READ_RESPONSE, number, len(value)]) + value


def _from_storage(request: bytes) -> bytes:
    if request[0] in STORAGE_FACTS:
        return request[:1] + STORAGE_FACTS[request[0]]
    return request + ERASED_SECTOR if request[0] == READ_STORAGE else request
