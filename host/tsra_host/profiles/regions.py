"""Where a LoRa network may send, how loudly and how often.

The figures are those of EN 300 220-2 and of 47 CFR 15.247, as others quote them.
"""

from typing import NamedTuple


class Band(NamedTuple):
    low_mhz: float
    high_mhz: float
    most_dbm: int
    duty_cycle: float

    def __str__(self) -> str:
        return f"{self.low_mhz:g} to {self.high_mhz:g} MHz"

    def nearest_mhz(self, frequency_mhz: float, bandwidth_khz: int) -> float | None:
        """Return the nearest centre at which the whole channel is inside, if there is one."""
        low, high = self.low_mhz + bandwidth_khz / 2000, self.high_mhz - bandwidth_khz / 2000
        return round(min(max(frequency_mhz, low), high), 6) if low <= high + 1e-9 else None


class Region(NamedTuple):
    bands: tuple[Band, ...]
    frequency_mhz: float
    bandwidths_khz: tuple[int, ...]  # the default first
    bandwidth_rule: str


REGIONS = {
    "EU868": Region(
        (
            Band(863, 865, 14, 0.001),
            Band(865, 868.6, 14, 0.01),
            Band(868.7, 869.2, 14, 0.001),
            Band(869.4, 869.65, 27, 0.1),
        ),
        869.525,
        (125, 250),
        "a channel may be at most 250 kHz wide",
    ),
    "US915": Region(
        (Band(902, 928, 30, 1),), 915, (500,), "a channel that does not hop must be 500 kHz wide"
    ),
}
