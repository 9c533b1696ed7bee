"""A gateway's lines, made up for a scenario, and the service that they are fed to."""

import heapq
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tsra_firmware.link import frames, lines
from tsra_host.link.keys import changing_keys, keys_path
from tsra_host.link.lines import COUNTERS, FRAME, STATUS, line_of
from tsra_host.link.network import LinkNetwork
from tsra_host.scenario import Scenario, load_scenario
from tsra_host.scenario.sections.radio import value_bytes
from tsra_host.service.clock import DAY_MS, Clock
from tsra_host.service.files import Files
from tsra_host.service.notices import Notices
from tsra_host.service.serving import Service
from tsra_host.service.state import NetworkState
from tsra_host.service.store import Store

EPOCH = 1
EVENT_SLOTS = 1000  # between the packets of a device without a period


def enrolled(path: Path) -> LinkNetwork:
    """Write the key file that flashing every board would leave."""
    with changing_keys(keys_path(path), may_create=True) as keys:
        network = LinkNetwork(load_scenario(path), keys)
        keys.enrol(network.devices, network.profile.most_devices)
        for name, device in network.devices.items():
            keys.members[name].generation = keys.issue(name, network.flash_for(device))
    return network


def turns_of(network: LinkNetwork, with_idle_slots: bool) -> Iterator[tuple[int, bytes]]:
    """Yield each slot's number and lines. A packet that finds its slot taken has the next."""
    devices = network.scenario.devices
    due = [(address, address, 0) for address in range(len(devices))]
    slot = number = -1

    def status(outcome: int, held: int) -> bytes:
        head = lines.STATUS << 24 | EPOCH, slot, network.keys.network, network.digest, outcome
        return line_of(
            lines.TO_HOST, STATUS.pack(*head, 0, number + 1 - held & 0xFFFF, held, 0, 0, 0)
        )

    while True:
        made, address, packet = due[0]
        heapq.heapreplace(
            due, (made + (devices[address].period or EVENT_SLOTS), address, packet + 1)
        )
        while with_idle_slots and (slot := slot + 1) < made:
            yield slot, status(lines.QUIET, 0)
        slot, number, code = max(made, slot + (not with_idle_slots)), number + 1, 0
        for value in reversed(devices[address].values):
            level = frames.FIRST_LEVEL + int(value.levels * (0.5 + 0.1 * math.sin(packet / 229)))
            code = code << value.bits | (level if value.step else 1 + packet // 50 % 2)
        has_counters = packet % frames.COUNTERS_EVERY == 0
        flags = frames.HAS_VALUES | frames.HAS_COUNTERS * has_counters
        sender = (address << frames.GENERATION_BITS | 1).to_bytes(3)
        head = lines.FRAME << 24 | EPOCH, slot, number & 0xFFFF, lines.NEW, 70, sender, 1
        record = FRAME.pack(*head, packet & 0xFFFF, flags << frames.AGE_BITS)
        record += COUNTERS.pack(packet & 0xFFFF, *[0] * 6, 3900, 0) * has_counters
        record += code.to_bytes(value_bytes(devices[address].values), "little")
        yield slot, line_of(lines.TO_HOST, record) + status(lines.NEW, 1)


class ScriptedGateway(Clock):
    """It is the clock too. Each read gives one slot's lines."""

    name = "a script"
    trouble: str | None = None

    def __init__(self, network: LinkNetwork, with_idle_slots: bool) -> None:
        self.slot, self._keys = 0, network.keys
        self._slot_us, self._turns = network.slot_us, turns_of(network, with_idle_slots)
        super().__init__()

    def steady_ms(self) -> int:
        return (self.slot + 1) * self._slot_us // 1000

    def take_jump(self) -> int:
        return 0

    def network_of(self, scenario: Scenario) -> LinkNetwork:
        return LinkNetwork(scenario, self._keys)

    def read(self) -> bytes:
        self.slot, data = next(self._turns)
        return data

    def write(self, data: bytes) -> None:
        pass

    def confirm(self) -> None:
        pass

    def look_elsewhere(self) -> None:
        pass


@contextmanager
def fed(path: Path, gateway: ScriptedGateway, folder: Path) -> Iterator[Service]:
    folder.mkdir(exist_ok=True)
    with Store(folder, may_create=True) as store:
        notices, state = Notices(lambda _: None), store.network() or NetworkState(path.stem, False)
        service = Service(
            store, state, Files(path, notices), gateway, gateway, notices, 400 * DAY_MS
        )
        service.step()
        yield service
        service.save()
