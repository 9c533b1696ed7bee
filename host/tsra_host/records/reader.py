"""Opens a record, whole or cut short, without running anything that it names."""

from collections.abc import Container, Iterator
from pathlib import Path
from typing import BinaryIO

import msgspec
from msgspec.structs import replace

from tsra_emulator.channel import rules
from tsra_emulator.channel.trace import Chunk
from tsra_host.errors import BadInput
from tsra_host.file_kinds import kind_of
from tsra_host.records import layout
from tsra_host.records.blocks import DamagedBlock, check_block, read_block
from tsra_host.records.entries import entries_of, with_entries
from tsra_host.records.events import AnyEvent, End, Event, History, addresses_in


class _Format(msgspec.Struct):
    format: int


class Record:
    def __init__(self, path: str | Path) -> None:
        """`path` is the record's folder, or one of its files."""
        path = Path(path)
        inside = path.is_file() and (path.parent / layout.MANIFEST).exists()
        self.folder = path.parent if inside and path.suffix != ".toml" else path
        self.manifest = _read_manifest(self.folder)
        self.scenario = self.manifest.scenario
        self.damage: dict[str, str] = {}  # by file; filled in as they are read

    @property
    def is_radio(self) -> bool:
        return self.manifest.mode in layout.RADIO_MODES

    def chunks(self) -> Iterator[Chunk]:
        """Yield the trace, up to any damage, with a row for each slot."""
        return map(Chunk.unpacked, self.packed_chunks())

    def packed_chunks(self) -> Iterator[Chunk]:
        return TraceTail(self).new_chunks()

    def history(self, counts_at: Container[int] = ()) -> History:
        return History(self.events(), counts_at)

    def check_length(self, slots: int, end: End | None) -> None:
        """Note it as damage if a trace of this many slots is not that of a run that ended so."""
        if end and slots < end.slot:
            problem = f"it is cut short, at {slots:,} of the {end.slot:,} slots that were run"
            self.damage.setdefault(layout.TRACE, problem)
        elif end and (slots > end.slot or (end.reason is None and slots != self.scenario.slots)):
            problem = f"its end, at slot {end.slot:,}, does not fit the trace and the scenario"
            self.damage.setdefault(layout.EVENTS, problem)
        elif not end and (self.folder / layout.SUMMARY).exists() and not self.history().end:
            self.damage.setdefault(layout.EVENTS, "it is cut short, before the run's end")

    def events(self) -> Iterator[Event]:
        return EventTail(self).new_events()

    def open_if_there(self, name: str) -> Iterator[BinaryIO]:
        try:
            with (self.folder / name).open("rb") as file:
                yield file
        except OSError as error:
            self.damage[name] = f"cannot be read: {error.strerror}"


class TraceTail:
    """Reads a trace that may still be growing."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._offset = 0
        self._slot = 0

    def new_chunks(self) -> Iterator[Chunk]:
        scenario = self._record.scenario
        kinds = layout.OUTCOMES if self._record.is_radio else rules.OUTCOMES
        for file in self._record.open_if_there(layout.TRACE):
            file.seek(self._offset)
            try:
                while (chunk := read_block(file)) is not None:
                    check_block(chunk, self._slot, scenario.slots, len(scenario.devices), kinds)
                    self._offset, self._slot = file.tell(), chunk.end_slot
                    yield chunk
            except DamagedBlock as error:
                problem = f"the block at slot {self._slot:,} is damaged: {error}"
                self._record.damage[layout.TRACE] = problem


class EventTail:
    """Reads events that may still be growing."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._offset = 0
        self._lines = 0

    def new_events(self) -> Iterator[Event]:
        decoder = msgspec.json.Decoder(AnyEvent)
        for file in self._record.open_if_there(layout.EVENTS):
            file.seek(self._offset)
            for line in file:
                try:
                    event = decoder.decode(line)
                    if max(addresses_in(event), default=0) >= len(self._record.scenario.devices):
                        raise ValueError("no such device")
                    yield event
                except (ValueError, msgspec.DecodeError, RecursionError):
                    if not line.endswith(b"\n"):  # it is being written, or the run was killed
                        return
                    problem = f"line {self._lines + 1} is damaged"
                    self._record.damage.setdefault(layout.EVENTS, problem)
                self._offset += len(line)
                self._lines += 1


def _read_manifest(folder: Path) -> layout.Manifest:
    path = folder / layout.MANIFEST
    if not folder.exists():
        raise BadInput(f"{folder}: no such record; give the folder that the run printed")
    if not path.is_file():
        kind = kind_of(folder)
        instead = f", but {kind}" if kind else f": it is not a folder with {layout.MANIFEST}"
        raise BadInput(f"{folder} is not a run record{instead}")
    try:
        data = path.read_bytes()
        version = msgspec.json.decode(data, type=_Format).format
        if version not in layout.READABLE_FORMATS:
            raise BadInput(
                f"{folder} has record format {version}, and this tsra reads formats up to"
                f" {layout.FORMAT}; upgrade tsra"
            )
        manifest = msgspec.json.decode(data, type=layout.Manifest)
        scenario = with_entries(manifest.scenario)
        named = {d.entry for d in scenario.devices} | {burst.entry for burst in scenario.bursts}
        if max(named) >= min(len(scenario.entries), len(entries_of(scenario))):
            raise ValueError("it names an entry that is not there")
        return replace(manifest, scenario=scenario)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise BadInput(f"{path} is damaged, or its run ended before slot 0: {error}") from error
