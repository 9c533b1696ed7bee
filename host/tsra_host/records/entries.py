"""Which devices came from which [[device]] entry."""

from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from tsra_host.scenario.model import Device, Scenario


class Entry(NamedTuple):
    name: str
    addresses: range

    @property
    def part(self) -> slice:
        return slice(self.addresses.start, self.addresses.stop)


def entries_of(scenario: Scenario) -> list[Entry]:
    devices = scenario.devices
    if not scenario.entries:
        return _entries_by_name(devices)
    starts = [at for at, d in enumerate(devices) if not at or d.entry != devices[at - 1].entry]
    return [
        Entry(scenario.entries[devices[start].entry], range(start, end))
        for start, end in pairwise([*starts, len(devices)])
    ]


def with_entries(scenario: Scenario) -> Scenario:
    """Return the scenario with its entries filled in, which record format 1 does not hold."""
    if scenario.entries:
        return scenario
    entries = _entries_by_name(scenario.devices)
    devices = [
        replace(device, entry=index)
        for index, entry in enumerate(entries)
        for device in scenario.devices[entry.part]
    ]
    return replace(scenario, devices=devices, entries=tuple(entry.name for entry in entries))


def _entries_by_name(devices: list[Device]) -> list[Entry]:
    """An entry with a count calls its devices NAME-1, NAME-2 and so on."""
    entries: list[Entry] = []
    start = 0
    while start < len(devices):
        first, end = devices[start], start + 1
        stem = first.name.removesuffix("-1")
        while (
            stem != first.name
            and end < len(devices)
            and devices[end].name == f"{stem}-{end - start + 1}"
            and devices[end].scheme == first.scheme
        ):
            end += 1
        entries.append(Entry(stem, range(start, end)))
        start = end
    return entries
