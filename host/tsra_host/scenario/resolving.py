"""Checks a scenario document as a whole, and resolves it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.errors import BadInput
from tsra_host.native_types import native
from tsra_host.scenario.csv_files.source import MAX_LINES
from tsra_host.scenario.measured.arrival_log import ArrivalLog
from tsra_host.scenario.measured.log_notes import cautions_of, what_was_read
from tsra_host.scenario.measured.traffic import LogReader, Logs, logged_slots
from tsra_host.scenario.model import EMULATED_PORT, MAX_DEVICES, MAX_SLOTS, Device, Scenario
from tsra_host.scenario.paths import with_paths_from
from tsra_host.scenario.sections.burst import resolve_bursts
from tsra_host.scenario.sections.device import DEVICE_KEYS, RUN_KEYS, Entry, Fleet, Setting
from tsra_host.scenario.sections.durations import RUN_SPANS, in_slots
from tsra_host.scenario.sections.energy import known_slot_ms
from tsra_host.scenario.sections.radio import resolve_radio, slot_ms_on
from tsra_host.scenario.sections.table import Table
from tsra_host.scenario.text.reading import read_document
from tsra_host.scenario.trial import SchemeTrials

DEFAULT_SLOTS = 100_000
DEFAULT_TIMEOUT_S = 10
MAX_SEED = (1 << 63) - 1


def load_scenario(path: str | Path | Mapping[str, Any], **overrides: Any) -> Scenario:
    """Resolve a file, or a dict with its keys. Overrides replace top-level keys, unless None."""
    if isinstance(path, Mapping):
        return resolve(dict(path) | given(overrides))
    return resolve(document_at(Path(path)) | given(overrides), str(path))


def document_at(path: Path) -> dict[str, Any]:
    return with_paths_from(read_document(path), path.parent)


def given(overrides: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in overrides.items() if value is not None}


def resolve(document: dict[str, Any], source: str = "scenario") -> Scenario:
    """Resolve a document with a scenario file's keys. `source` names it in errors."""
    try:
        top = Table(native(document), source)
    except RecursionError:
        raise BadInput(f"{source}: a value is too deeply nested, or holds itself") from None
    _check_keys(top)
    seed = top.whole("seed", top.values.get("seed", 1), 0, MAX_SEED)
    timeout_s = top.number("timeout_s", top.values.get("timeout_s", DEFAULT_TIMEOUT_S), 0.1, 86_400)
    radio = resolve_radio(top)
    slot_ms = slot_ms_on(radio, top) if radio else top.optional_number("slot_ms", 0.1, 60_000)
    energy = top.values.get("energy", {})
    if not isinstance(energy, dict):
        top.refuse("energy", "must be a table; start it with the line [energy]")
    length_ms = known_slot_ms(slot_ms, energy, source)
    top.values = in_slots(top, RUN_SPANS, length_ms)

    entries = _entries(top, Setting(source, seed, slot_ms, energy, Logs(), radio))
    bursts = resolve_bursts(top, entries, length_ms)
    logged = logged_slots(top, list(_log_readers(entries)))
    slots = _slots(top, entries, logged)
    fleet = Fleet(entries[-1].positions.stop, slots, {burst.entry for burst in bursts}, logged)
    devices = _devices(entries, fleet)
    logs = list({id(entry.log): entry.log for entry in entries if entry.log}.values())
    lengths_ms = {entry.known_slot_ms for entry in entries}
    return Scenario(
        slots=slots,
        seed=seed,
        window=min(slots, top.whole("window", top.values.get("window", slots), 1, MAX_SLOTS)),
        slot_ms=slot_ms,
        timeout_s=timeout_s,
        devices=devices,
        entries=tuple(entry.name for entry in entries),
        bursts=bursts,
        nack_loss=top.optional_number("nack_loss", 0, 1) or 0.0,
        capture_db=top.optional_number("capture_db", 0, 100),
        radio=radio,
        known_slot_ms=lengths_ms.pop() if len(lengths_ms) == 1 else None,
        inputs=tuple(map(what_was_read, logs)),
        cautions=tuple(dict.fromkeys(_cautions(entries, logs, devices))),
    )


def _cautions(entries: list[Entry], logs: list[ArrivalLog], devices: list[Device]) -> Iterator[str]:
    for log in logs:
        yield from cautions_of(
            log, sum(len(d.log_slots) for d in devices if entries[d.entry].log is log)
        )
    for entry in entries:
        yield from entry.cautions


def _check_keys(top: Table) -> None:
    if "sweep" in top.values:
        top.refuse("sweep", "this table makes the file a sweep; give it to tsra sweep")
    for key in top.values:
        if key in DEVICE_KEYS and key != "energy":
            top.refuse(key, "is a device's key; put it under a [[device]] line")
    top.allow_only([*RUN_KEYS, "device", "burst", "energy", "radio"])


def _entries(top: Table, setting: Setting) -> list[Entry]:
    if not top.values.get("device"):
        top.refuse("device", "there is none; add a [[device]] entry (see: tsra demo --show)")
    entries, size = [], 0
    for index, values in enumerate(top.tables("device")):
        entries.append(Entry(values, setting, index, size))
        size += entries[-1].count
        if size > MAX_DEVICES:
            top.refuse("count", f"{size:,} devices are too many; the most is {MAX_DEVICES:,}")
    return entries


def _log_readers(entries: list[Entry]) -> Iterator[LogReader]:
    for entry in entries:
        if entry.log:
            slot_ms = None if entry.log.clock == "slots" else entry.slot_ms("log")
            yield LogReader(entry, entry.log, entry.names, slot_ms)


def _slots(top: Table, entries: list[Entry], logged: dict[str, NDArray[np.int64]]) -> int:
    """By default, a run with a log lasts until the fate of its last packet is settled."""
    ends = [
        int(logged[name][-1]) + deadline
        for entry in entries
        if entry.log
        for name, deadline in zip(entry.names, entry.deadlines, strict=True)
        if len(logged[name])
    ]
    if logged and not ends:
        top.refuse("log_start", "is after the last row of the log")
    usual = min(max(ends, default=DEFAULT_SLOTS), MAX_SLOTS)
    slots = top.whole("slots", top.values.get("slots", usual), 1, MAX_SLOTS)
    first = min((int(own[0]) for own in logged.values() if len(own)), default=0)
    if first >= slots:
        top.refuse("slots", f"the log's first packet is in slot {first:,}; raise or remove slots")
    return slots


def _devices(entries: list[Entry], fleet: Fleet) -> list[Device]:
    devices: list[Device] = []
    taken: set[tuple[str, str]] = set()
    trials, rows = SchemeTrials(fleet.slots), 0
    for entry in entries:
        added = entry.devices(fleet)
        _check_unique(entry, added, taken)
        trials.check(entry, added)
        rows += sum(len(device.log_slots) + len(device.link) for device in added)
        if rows > MAX_LINES:
            entry.refuse(
                "log" if entry.log else "links",
                f"a run may use at most {MAX_LINES:,} rows of all its files; lower slots",
            )
        devices += added
    return devices


def _check_unique(entry: Entry, devices: list[Device], taken: set[tuple[str, str]]) -> None:
    for device in devices:
        for key, value in (("name", device.name), ("port", device.port)):
            if value is not None and (key, value) != ("port", EMULATED_PORT):
                if (key, value) in taken:
                    entry.refuse(key, f"{value!r} is used twice; give each device its own {key}")
                taken.add((key, value))
