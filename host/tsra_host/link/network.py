"""A `[radio]` scenario together with its keys."""

import zlib
from functools import cached_property

import msgspec

from tsra_firmware.link import frames
from tsra_host.errors import BadInput
from tsra_host.link.keys import KEY_BYTES, Flash, Keys
from tsra_host.radio.network import check_devices
from tsra_host.scenario import Scenario
from tsra_host.scenario.model import Device
from tsra_host.scenario.sections.radio import timing_of


class LinkNetwork:
    def __init__(self, scenario: Scenario, keys: Keys) -> None:
        if not scenario.radio or not scenario.slot_ms:
            raise BadInput(
                'this needs a [radio] table in the scenario, such as board = "pico-sx1262" and'
                ' region = "EU868"; `tsra demo greenhouse --show` prints one'
            )
        self.scenario, self.keys, self.radio = scenario, keys, scenario.radio
        self.slot_us = round(1000 * scenario.slot_ms)
        self.timing = timing_of(self.radio)
        self.profile = self.timing.profile
        check_devices(scenario, self.profile.most_devices)
        self.devices = {device.name: device for device in scenario.devices}

    @property
    def master_key(self) -> bytes:
        return self.keys.master if self.radio.keys else bytes(KEY_BYTES)

    @cached_property
    def digest(self) -> int:
        """Of what all boards must agree on."""
        radio = self.radio
        tuning = radio.frequency_mhz, radio.spreading_factor, radio.bandwidth_khz
        return (
            _digest(frames.FORMAT, tuning, self.slot_us, self.timing.send_us, radio.keys) & 0xFFFF
        )

    def flash_for(self, device: Device) -> Flash:
        """What depends on its place in the file, such as its seed, may change freely."""
        traffic = device.traffic, device.period, device.jitter, device.deadline, device.sleep
        settings = device.scheme, device.options, traffic, device.values, device.commands
        return Flash(device.values, device.commands, _digest(self.digest, settings))

    def flashed(self, name: str) -> Flash | None:
        """Return what the board with that name was given, if there is one."""
        member = self.keys.members.get(name)
        return member.flash if member else None


def _digest(*settings: object) -> int:
    return zlib.crc32(msgspec.json.encode(settings, order="sorted"))
