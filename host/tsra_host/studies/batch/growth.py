"""A fleet of another size with the same make-up. docs/internals/studies.md gives the rules.

The scenario is written again with other counts, so what is drawn or defaulted for a device is so
for a copy too. Only what comes from a file is copied from the original.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from msgspec.structs import replace

from tsra_host.records.entries import entries_of
from tsra_host.scenario import Device, Scenario, resolve
from tsra_host.scenario.sections.scheme_options import options_of
from tsra_host.scenario.seeds import uniform

Copy = tuple[int, int]  # the original's place in its entry, and the copy's number; 0 is itself


class Growth(NamedTuple):
    devices: int  # in all the entries that grow
    kept: tuple[int, ...] = ()  # the entries that do not


def grown(scenario: Scenario, document: dict[str, Any], growth: Growth) -> Scenario:
    """`document` is the scenario as written."""
    counts = _copies_of_each(scenario, growth)
    tables: list[dict[str, Any]] = []
    origins: list[tuple[Device, int]] = []
    for entry, table in zip(entries_of(scenario), document["device"], strict=True):
        originals = scenario.devices[entry.part]
        copies = [(at, n) for at, count in enumerate(counts[entry.part]) for n in range(count)]
        tables.append(
            _rewritten(table, originals, copies, scenario.seed) | {"name": f"{len(tables)}"}
        )
        origins += [(originals[at], number) for at, number in copies]
    run_keys = {key: document[key] for key in ("slot_ms", "energy", "radio") if key in document}
    written = resolve(run_keys | {"slots": scenario.slots, "seed": scenario.seed, "device": tables})
    devices = [
        original
        if original.entry in growth.kept
        else _with_files_of(original, number, device, scenario)
        for (original, number), device in zip(origins, written.devices, strict=True)
    ]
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


def _rewritten(
    table: dict[str, Any], originals: list[Device], copies: list[Copy], seed: int
) -> dict[str, Any]:
    """Return an entry with a value in each list for each copy, and with no files or boards."""
    first = originals[0]
    files = {"links", "log", "columns"} - options_of(first.scheme).keys()
    unwanted = {"runs_on", "port", *files, *["traffic"] * (first.traffic == "log")}
    table = {key: _stretched(value, copies) for key, value in table.items() if key not in unwanted}
    if not first.period:
        table.setdefault("arrival", 0)  # its packets come from a log or from bursts
    elif isinstance(table.get("phase"), list):  # with an original's, a copy would always collide
        low, high = min(d.phase for d in originals), max(d.phase for d in originals)
        purpose = f"phase of a copy in {first.entry}"
        table["phase"] = [
            low + int((high - low + 1) * uniform(seed, place, purpose))
            if number
            else originals[at].phase
            for place, (at, number) in enumerate(copies)
        ]
    return table | {"count": len(copies)}


def _stretched(value: Any, copies: list[Copy]) -> Any:
    if isinstance(value, dict) and "uniform" not in value:
        return {key: _stretched(inner, copies) for key, inner in value.items()}
    return [value[at] for at, _ in copies] if isinstance(value, list) else value


def _with_files_of(original: Device, number: int, device: Device, scenario: Scenario) -> Device:
    if original.link:
        device = replace(
            device, link=original.link, success=original.success, rssi_dbm=original.rssi_dbm
        )
    if original.traffic != "log":
        return device
    # Devices' copies of one number share a shift, so what came together still does.
    span, log = original.slots_present(0, scenario.slots), original.log_slots
    shift = int(span * uniform(scenario.seed, number, "log shift")) if number else 0
    wraps = bisect_left(log, original.joins_at + span - shift)
    return replace(
        device,
        traffic="log",
        arrival=original.arrival,
        log_slots=(*(s + shift - span for s in log[wraps:]), *(s + shift for s in log[:wraps])),
        joins_at=original.joins_at,
        leaves_at=original.leaves_at,
    )
