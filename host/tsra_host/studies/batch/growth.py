"""A fleet of another size with the same make-up. docs/plan.md gives the rules and the reasons."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from msgspec.structs import replace

from tsra_host.records.entries import entries_of
from tsra_host.scenario import Device, Scenario
from tsra_host.scenario.seeds import uniform


class Growth(NamedTuple):
    devices: int  # in all the entries that grow
    kept: tuple[int, ...] = ()  # the entries that do not


def drawn_phase(period: int, seed: int, position: int) -> int:
    """Return the phase that a scenario with this seed gives a device that has none of its own."""
    return int(period * uniform(seed, position, "phase"))


def grown(scenario: Scenario, tables: Sequence[dict[str, Any]], growth: Growth) -> Scenario:
    """`tables` are the entries as written, which show what was left to a default."""
    copies = _copies_of_each(scenario, growth)
    size, devices = sum(copies), list[Device]()
    for entry, table in zip(entries_of(scenario), tables, strict=True):
        originals = scenario.devices[entry.part]
        phases = [device.phase for device in originals]
        given_phases = range(min(phases), max(phases) + 1) if "phase" in table else None
        for original, count in zip(originals, copies[entry.part], strict=True):
            if original.entry not in growth.kept:
                original = _with_defaults_for(size, original, table)
            devices += [original][:count]
            for number in range(1, count):
                devices.append(_copy(original, number, len(devices), given_phases, scenario))
    before, after = (Counter(d.entry for d in fleet) for fleet in (scenario.devices, devices))
    bursts = (
        replace(burst, count=max(1, round(burst.count * after[burst.entry] / before[burst.entry])))
        for burst in scenario.bursts
    )
    return replace(scenario, devices=devices, bursts=tuple(bursts))


def _copies_of_each(scenario: Scenario, growth: Growth) -> list[int]:
    """Spread the new size evenly over the devices. Every entry keeps one."""
    growing = sum(device.entry not in growth.kept for device in scenario.devices)
    shares = _even_shares(growth.devices, growing)
    copies = [1 if device.entry in growth.kept else next(shares) for device in scenario.devices]
    for entry in entries_of(scenario):
        if not any(copies[entry.part]):
            copies[entry.addresses.start] = 1
    return copies


def _even_shares(whole: int, parts: int) -> Iterator[int]:
    for part in range(parts):
        yield ((part + 1) * whole + parts // 2) // parts - (part * whole + parts // 2) // parts


def _with_defaults_for(size: int, device: Device, table: dict[str, Any]) -> Device:
    """Two defaults depend on the size of the fleet."""
    if "reward" not in table:
        device = replace(device, reward="two-level" if size <= 2 else "four-level")
    if device.scheme == "aloha" and "transmit" not in table:
        device = replace(device, options=device.options | {"transmit": 1 / size})
    return device


def _copy(
    original: Device, number: int, position: int, phases: range | None, scenario: Scenario
) -> Device:
    """With the original's phase or log unchanged, a copy would collide with it every time."""
    copy = replace(original, name=f"{original.name}+{number}")
    if original.period:
        phases = phases or range(original.period)
        return replace(copy, phase=phases[drawn_phase(len(phases), scenario.seed, position)])
    if original.log_slots:
        # Devices' copies of one number share a shift, so what came together still does.
        span, log = original.slots_present(0, scenario.slots), original.log_slots
        shift = int(span * uniform(scenario.seed, number, "log shift"))
        wraps = bisect_left(log, original.joins_at + span - shift)
        slots = [slot + shift - span for slot in log[wraps:]] + [s + shift for s in log[:wraps]]
        return replace(copy, log_slots=tuple(slots))
    return copy
