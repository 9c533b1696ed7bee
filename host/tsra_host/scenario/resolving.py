"""Checks a scenario document as a whole, and resolves it."""

from pathlib import Path
from typing import Any

from tsra_host.scenario.bursts import resolve_bursts
from tsra_host.scenario.entry import DEVICE_KEYS, RUN_KEYS, Entry, Fleet
from tsra_host.scenario.model import MAX_DEVICES, MAX_SLOTS, Device, Scenario
from tsra_host.scenario.paths import with_paths_from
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
    return resolve(with_paths_from(read_document(Path(path)), Path(path).parent) | given, str(path))


def resolve(document: dict[str, Any], source: str = "scenario") -> Scenario:
    """Resolve a document with a scenario file's keys. `source` names it in errors."""
    top = Table(document, source)
    for key in document:
        if key in DEVICE_KEYS and key != "energy":
            top.refuse(key, "is a device's key; put it under a [[device]] line")
    top.allow_only([*RUN_KEYS, "device", "burst", "energy"])
    slots = top.whole("slots", document.get("slots", DEFAULT_SLOTS), 1, MAX_SLOTS)
    seed = top.whole("seed", document.get("seed", 1), 0, MAX_SEED)
    window = top.whole("window", document.get("window", slots), 1, MAX_SLOTS)
    timeout_s = top.number("timeout_s", document.get("timeout_s", DEFAULT_TIMEOUT_S), 0.1, 86_400)
    slot_ms = None
    if "slot_ms" in document:
        slot_ms = top.number("slot_ms", document["slot_ms"], 0.1, 60_000)
    nack_loss = top.number("nack_loss", document.get("nack_loss", 0), 0, 1)
    capture_db = None
    if "capture_db" in document:
        capture_db = top.number("capture_db", document["capture_db"], 0, 100)
    energy = document.get("energy", {})
    if not isinstance(energy, dict):
        top.refuse("energy", "must be a table; start it with the line [energy]")

    entries = _entries(top, seed)
    bursts = resolve_bursts(top, entries)
    fleet = Fleet(entries[-1].positions.stop, slot_ms, energy, {burst.entry for burst in bursts})
    if fleet.size > MAX_DEVICES:
        top.refuse("count", f"{fleet.size:,} devices are too many; the most is {MAX_DEVICES:,}")
    devices: list[Device] = []
    taken: set[tuple[str, str]] = set()
    for entry in entries:
        added = entry.devices(fleet)
        _check_unique(entry, added, taken)
        _check_scheme_accepts(entry, added, slots)
        devices += added
    return Scenario(
        slots=slots,
        seed=seed,
        window=min(window, slots),
        slot_ms=slot_ms,
        timeout_s=timeout_s,
        devices=devices,
        entries=tuple(entry.name for entry in entries),
        bursts=bursts,
        nack_loss=nack_loss,
        capture_db=capture_db,
    )


def _entries(top: Table, seed: int) -> list[Entry]:
    if not top.values.get("device"):
        top.refuse("device", "there is none; add a [[device]] entry (see: tsra demo --show)")
    entries: list[Entry] = []
    for index, values in enumerate(top.tables("device")):
        first = entries[-1].positions.stop if entries else 0
        entries.append(Entry(values, top.place, index, first, seed))
    return entries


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
