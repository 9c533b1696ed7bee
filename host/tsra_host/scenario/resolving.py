"""Checks a scenario document as a whole, and resolves it."""

from pathlib import Path
from typing import Any

from tsra_host.scenario.entry import DEVICE_KEYS, RUN_KEYS, Entry, Fleet
from tsra_host.scenario.model import MAX_DEVICES, MAX_SLOTS, Device, Scenario
from tsra_host.scenario.planning import settings_of
from tsra_host.scenario.reading import read_document
from tsra_host.scenario.table import Table
from tsra_host.schemes.table import describe_crash, load_scheme

DEFAULT_SLOTS = 100_000
DEFAULT_TIMEOUT_S = 10
MAX_TABLE_BYTES = 1 << 30
MAX_SEED = (1 << 63) - 1


def load_scenario(path: str | Path, **overrides: Any) -> Scenario:
    """Read and resolve a file. Overrides replace its top-level keys, unless they are None."""
    given = {key: value for key, value in overrides.items() if value is not None}
    return resolve(read_document(Path(path)) | given, str(path))


def resolve(document: dict[str, Any], source: str = "scenario") -> Scenario:
    """Resolve a document with a scenario file's keys. `source` names it in errors."""
    top = Table(document, source)
    for key in document:
        if key in DEVICE_KEYS and key != "energy":
            top.refuse(key, "is a device's key; put it under a [[device]] line")
    top.allow_only([*RUN_KEYS, "device", "energy"])
    slots = top.whole("slots", document.get("slots", DEFAULT_SLOTS), 1, MAX_SLOTS)
    seed = top.whole("seed", document.get("seed", 1), 0, MAX_SEED)
    window = top.whole("window", document.get("window", slots), 1, MAX_SLOTS)
    timeout_s = top.number("timeout_s", document.get("timeout_s", DEFAULT_TIMEOUT_S), 0.1, 86_400)
    slot_ms = None
    if "slot_ms" in document:
        slot_ms = top.number("slot_ms", document["slot_ms"], 0.1, 60_000)
    energy = document.get("energy", {})
    if not isinstance(energy, dict):
        top.refuse("energy", "must be a table; start it with the line [energy]")

    entries = _entries(top)
    fleet = Fleet(sum(entry.count for entry in entries), seed, slot_ms, energy)
    if fleet.size > MAX_DEVICES:
        top.refuse("count", f"{fleet.size:,} devices are too many; the most is {MAX_DEVICES:,}")
    devices: list[Device] = []
    taken: set[tuple[str, str]] = set()
    for entry in entries:
        added = entry.devices(fleet, len(devices))
        _check_unique(entry, added, taken)
        _check_scheme_accepts(entry, added, slots)
        devices += added
    return Scenario(slots, seed, min(window, slots), slot_ms, timeout_s, devices)


def _entries(top: Table) -> list[Entry]:
    tables = top.values.get("device")
    if not tables:
        top.refuse("device", "there is none; add a [[device]] entry (see: tsra demo --show)")
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        top.refuse("device", "start each device with the line [[device]], with two brackets")
    return [Entry(table, top.place, number) for number, table in enumerate(tables, 1)]


def _check_unique(entry: Entry, devices: list[Device], taken: set[tuple[str, str]]) -> None:
    for device in devices:
        for key, value in (("name", device.name), ("port", device.port)):
            if value is not None:
                if (key, value) in taken:
                    entry.refuse(key, f"{value!r} is used twice; give each device its own {key}")
                taken.add((key, value))


def _check_scheme_accepts(entry: Entry, devices: list[Device], slots: int) -> None:
    """Create one device's memory, so that the scheme's own complaints come before the run."""
    largest = max(devices, key=lambda device: device.deadline)
    try:
        memory = load_scheme(largest.scheme).create(settings_of(largest, 0, 0, slots))
    except ValueError as error:
        entry.refuse("scheme", f"{largest.scheme}: {error}")
    except Exception as error:  # a user's scheme can raise anything
        entry.refuse("scheme", f"{largest.scheme}: {describe_crash(error)}")
    table_bytes = len(memory) * memory.itemsize if hasattr(memory, "itemsize") else 0
    if table_bytes * len(devices) > MAX_TABLE_BYTES:
        entry.refuse(
            "deadline",
            f"{len(devices):,} {largest.scheme} tables of {table_bytes:,} bytes exceed"
            f" {MAX_TABLE_BYTES >> 30} GB; lower deadline or count",
        )
