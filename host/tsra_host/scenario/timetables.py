"""The sources of each device's periodic, logged and burst packets, for `tsra_agent.timetable`."""

from bisect import bisect_left
from typing import Any

from tsra_host.scenario.model import Device, Scenario
from tsra_host.scenario.seeds import seed_words

Source = dict[str, Any]


def timetables_of(scenario: Scenario) -> list[list[Source]]:
    """Return the sources by address."""
    devices = list(enumerate(scenario.devices))
    timetables = [_own_sources(device, position, scenario) for position, device in devices]
    for number, burst in enumerate(scenario.bursts):
        members = [position for position, device in devices if device.entry == burst.entry]
        common = {
            "kind": "burst",
            "start": burst.at,
            "every": burst.every,
            "count": burst.count,
            "spread": burst.spread,
            "shape": burst.shape,
            "members": len(members),
            "common_seed_words": seed_words(scenario.seed, number, "burst"),
        }
        for member, position in enumerate(members):
            own_seed_words = seed_words(scenario.seed, position, f"burst {number}")
            timetables[position].append(common | {"member": member, "seed_words": own_seed_words})
    return timetables


def _own_sources(device: Device, position: int, scenario: Scenario) -> list[Source]:
    if device.traffic == "periodic":
        source = {"kind": "periodic", "start": device.phase, "period": device.period}
        jitter_seed_words = seed_words(scenario.seed, position, "jitter")
        return [source | {"jitter": device.jitter, "seed_words": jitter_seed_words}]
    if device.traffic == "log":
        slots = device.log_slots[: bisect_left(device.log_slots, scenario.slots)]
        return [{"kind": "log", "start": 0, "slots": slots}]
    return []
