"""Boards as data. To add one, add a profile, and at most one driver in `tsra_firmware.link`.

docs/internals/link.md gives the source of each figure.
"""

from collections.abc import Mapping
from typing import NamedTuple


class Currents(NamedTuple):
    """Of the whole board but its radio, in mA."""

    awake: float
    asleep: float


class Profile(NamedTuple):
    title: str
    platform: str  # its `sys.platform`
    driver: str  # the module that stands in for `tsra_firmware.link.driver`
    port: str  # and the one for `tsra_firmware.link.port`
    pins: Mapping[str, int]
    heap_bytes: int
    most_devices: int
    held_frames: int  # that its gateway keeps until the host has stored them
    work_us: int  # that a device needs between the beacon and its frame
    judge_us: int  # that the gateway needs between that frame and the next beacon
    guard_us: int  # the most by which a beacon's moment is misjudged, clocks aside
    sleep_error_ppm: int  # the most by which its clock is off in sleep
    sleep_wander_ppm: int  # and by which that changes from one sleep to the next
    currents: Currents
    volts: float = 3.3
    tcxo_volts: float = 0
    battery_divider: float = 0  # of the voltage on its `battery` pin

    @property
    def is_lora(self) -> bool:
        return self.driver == "sx1262"


PICO = Profile(
    title="Raspberry Pi Pico with Waveshare's Pico-LoRa-SX1262",
    platform="rp2",
    driver="sx1262",
    port="standard",
    pins=dict(spi=1, sck=10, mosi=11, miso=12, cs=3, reset=15, busy=2, dio1=20, battery=26),
    heap_bytes=190_000,
    most_devices=1024,
    held_frames=1000,
    work_us=120_000,
    judge_us=120_000,
    guard_us=3000,
    sleep_error_ppm=100,
    sleep_wander_ppm=20,
    currents=Currents(awake=20, asleep=1.3),
    tcxo_volts=1.7,
    battery_divider=3,
)

BOARDS = {
    "pico-sx1262": PICO,
    "heltec-v3": PICO._replace(
        title="Heltec WiFi LoRa 32 V3",
        platform="esp32",
        # Its battery's divider has a switch whose sense differs by revision, so it is not read.
        pins=dict(spi=1, sck=9, mosi=10, miso=11, cs=8, reset=12, busy=13, dio1=14),
        heap_bytes=170_000,
        sleep_error_ppm=5000,
        sleep_wander_ppm=200,
        currents=Currents(awake=40, asleep=1.0),
        tcxo_volts=1.8,
        battery_divider=4.9,
    ),
    "microbit-v2": Profile(
        title="BBC micro:bit V2",
        platform="microbit",
        driver="nrf52",
        port="microbit",
        pins={},
        heap_bytes=63_000,
        most_devices=128,
        held_frames=200,
        work_us=115_000,
        judge_us=130_000,
        guard_us=2000,
        sleep_error_ppm=100,
        sleep_wander_ppm=20,
        currents=Currents(awake=10, asleep=5),
        volts=3.0,
    ),
}
