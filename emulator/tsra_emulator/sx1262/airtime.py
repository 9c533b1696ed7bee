"""How long a LoRa frame lasts, by section 6.1.4 of the SX1261/2 datasheet."""

from typing import NamedTuple

LONG_SYMBOL_US = 16_000  # from which the low data rate optimisation is used


class Modulation(NamedTuple):
    spreading_factor: int = 7
    bandwidth_khz: int = 125
    coding_rate: int = 1  # 1 to 4, for 4/5 to 4/8
    preamble: int = 8  # symbols
    explicit_header: bool = True
    crc: bool = True

    @property
    def symbol_us(self) -> float:
        return (1000 << self.spreading_factor) / self.bandwidth_khz

    @property
    def has_low_rate(self) -> bool:
        return self.symbol_us >= LONG_SYMBOL_US

    def airtime_us(self, payload_bytes: int) -> float:
        factor = self.spreading_factor
        bits = 8 * payload_bytes + 16 * self.crc - 4 * factor + 20 * self.explicit_header
        bits += 8 if factor > 6 else 0
        blocks = -(-max(bits, 0) // (4 * (factor - 2 * self.has_low_rate)))
        sync_symbols = 4.25 if factor > 6 else 6.25
        return self.symbol_us * (self.preamble + sync_symbols + 8 + blocks * (4 + self.coding_rate))
