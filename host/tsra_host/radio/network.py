"""What all the boards of one network share, and the scenarios that they cannot run."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from msgspec.structs import replace

from tsra_emulator.plan import DeviceSetup
from tsra_firmware.radio import frames, timing
from tsra_host.boards.build.sources import entries_of
from tsra_host.errors import BadInput
from tsra_host.scenario import Scenario, plan_of
from tsra_host.scenario.model import MAX_SLOTS
from tsra_host.scenario.planning import is_guided

DEFAULT_NUMBER = 1
DEFAULT_CHANNEL = 76  # 2476 MHz, above Wi-Fi's channels 1 to 11
SHORTEST_SLOT_MS = (timing.EARLIEST_SEND_US + timing.TAIL_US) / 1000
LONGEST_SLOT_MS = 1000


class AnyNetwork(Protocol):
    """Of either frame format."""

    @property
    def scenario(self) -> Scenario: ...
    @property
    def slot_us(self) -> int: ...


@dataclass(frozen=True)
class Network:
    scenario: Scenario
    number: int = DEFAULT_NUMBER
    channel: int = DEFAULT_CHANNEL

    def __post_init__(self) -> None:
        slot_ms, devices = self.scenario.slot_ms, self.scenario.devices
        if slot_ms is None:
            raise BadInput("a radio runs in real time; give the scenario slot_ms, such as 20")
        if not SHORTEST_SLOT_MS <= slot_ms <= LONGEST_SLOT_MS:
            raise BadInput(
                f"slot_ms is {slot_ms:g}, and a gateway keeps slots of {SHORTEST_SLOT_MS:g} to"
                f" {LONGEST_SLOT_MS:,} ms"
            )
        check_devices(self.scenario, frames.MOST_DEVICES)
        for device in devices:
            if is_guided(device.scheme):
                raise BadInput(
                    f"{device.name} uses {device.scheme}, and the micro:bit V1's beacon has no room"
                    ' for a call; use "timely", or name another board under [radio]'
                )

    @property
    def slot_us(self) -> int:
        return round(1000 * (self.scenario.slot_ms or 0))

    @property
    def send_us(self) -> int:
        return min(self.slot_us - timing.TAIL_US, timing.LATEST_SEND_US)

    @property
    def network_id(self) -> int:
        """Boards with another frame format or slot length count as another network."""
        return (self.number + zlib.crc32(b"%d %d" % (frames.FORMAT, self.slot_us))) & 0xFFFF

    @property
    def lead_in_slots(self) -> int:
        """Time for a sleeper to look for a beacon, give up on the old clock, and search twice."""
        patience_us = timing.KEEP_IN_STEP_US + 2000 * timing.LONGEST_NAP_MS
        return patience_us // self.slot_us + 2 * timing.MOST_MISSES

    @cached_property
    def setups(self) -> list[DeviceSetup]:
        """Boards carry on after the scenario's last slot."""
        return plan_of(replace(self.scenario, slots=MAX_SLOTS)).devices


def check_devices(scenario: Scenario, most_devices: int) -> None:
    if len(scenario.devices) > most_devices:
        raise BadInput(
            f"the scenario has {len(scenario.devices):,} devices, and a gateway serves at most"
            f" {most_devices:,}"
        )
    for device in scenario.devices:
        entries_of(device.scheme)
        if device.joins_at or device.leaves_at is not None:
            raise BadInput(
                f"{device.name} has joins_at or leaves_at, but on the radio a device comes and"
                " goes with its power; leave them out"
            )
