"""What the programs on modelled LoRa boards find around them. None of it is measured."""

import math
from collections.abc import Callable
from random import Random

from tsra_emulator.sx1262.board import LoraBoard

SHT31_ADDRESS = 0x44
BATTERY_VOLTS = 3.9
DAY_US = 86_400e6


def sht31_answer(celsius: float, humidity: float) -> bytes:
    words = round((celsius + 45) * 65535 / 175), round(humidity * 65535 / 100)
    return b"".join(word.to_bytes(2) + bytes([_crc(word)]) for word in words)


def weather(board: LoraBoard, random: Random) -> Callable[[bytes], bytes]:
    """Return an SHT31 that follows the day."""
    mean = random.uniform(19, 23)

    def answer(_: bytes) -> bytes:
        swing = math.sin(2 * math.pi * board.now_us / DAY_US)
        celsius = mean + 6 * swing + random.gauss(0, 0.1)
        return sht31_answer(celsius, 65 - 15 * swing + random.gauss(0, 0.5))

    return answer


def stir_pins(board: LoraBoard, chance: float, random: Random) -> None:
    """Pins with an interrupt change at random, as a door's would."""
    for pin in sorted(board.wiring.watched):
        if random.random() < chance:
            board.wiring.set_pin(pin, 1 - board.wiring.level(pin))


def _crc(word: int) -> int:
    crc = word ^ 0xFF00
    for _ in range(16):
        crc = crc << 1 ^ (0x13100 if crc & 0x8000 else 0)
    return crc >> 8
