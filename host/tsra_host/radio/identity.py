"""Whose frame this is. An address is only a position in the file, so the checksum must agree."""

from functools import cached_property

from msgspec.structs import replace

from tsra_host.radio.network import Network
from tsra_host.radio.state import State, with_name
from tsra_host.scenario.model import Device
from tsra_host.scenario.seeds import drawn_phase

DRAWN = -1  # in place of a phase that the file leaves to the seed


class Identities:
    def __init__(self, network: Network) -> None:
        self._scenario = network.scenario
        self._own = [(each.checksum, each.nameless_checksum) for each in map(State, network.setups)]

    def is_own(self, address: int, checksum: int) -> bool:
        return checksum in self._own[address]

    def owner(self, address: int, checksum: int) -> str | None:
        """Return the device that would have this checksum, had it been flashed at this address."""
        owners = []
        for names, network in self._kinds:
            nameless = State(network.setups[address]).nameless_checksum
            owners += [name for name in names if checksum in (nameless, with_name(nameless, name))]
        return owners[0] if len(owners) == 1 else None

    @cached_property
    def _kinds(self) -> list[tuple[list[str], Network]]:
        """The names of devices that are alike, and a network with their like at every address."""
        kinds: dict[str, tuple[list[str], Network]] = {}
        for address, device in enumerate(self._scenario.devices):
            is_drawn = device.phase == self._drawn_phase(device, address)
            kind = replace(device, name="", phase=DRAWN if is_drawn else device.phase)
            if repr(kind) not in kinds:
                kinds[repr(kind)] = [], self._network_of(kind)
            kinds[repr(kind)][0].append(device.name)
        return list(kinds.values())

    def _network_of(self, kind: Device) -> Network:
        devices = [
            replace(kind, phase=self._drawn_phase(kind, address)) if kind.phase == DRAWN else kind
            for address in range(len(self._own))
        ]
        return Network(replace(self._scenario, devices=devices))

    def _drawn_phase(self, device: Device, address: int) -> int:
        return drawn_phase(self._scenario.seed, address, device.period)
