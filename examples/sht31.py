"""A driver for Sensirion's SHT31. The flasher installs it because bed.py imports it."""

from time import sleep_ms

from machine import I2C

MEASURE_ONCE = b"\x24\x00"
MEASURING_MS = 16


class SHT31:
    def __init__(self, bus: I2C, address: int = 0x44) -> None:
        self.bus, self.address = bus, address

    def measure(self) -> "tuple[float, float]":
        """Return degrees Celsius, and percent of relative humidity."""
        self.bus.writeto(self.address, MEASURE_ONCE)
        sleep_ms(MEASURING_MS)
        answer = self.bus.readfrom(self.address, 6)
        return 175 * share_in(answer[:3]) - 45, 100 * share_in(answer[3:])


def share_in(word_and_crc: bytes) -> float:
    crc = 0xFF
    for byte in word_and_crc:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ (0x131 if crc & 0x80 else 0)
    if crc:
        raise OSError("the SHT31's answer is garbled")
    return (word_and_crc[0] << 8 | word_and_crc[1]) / 65535
