"""Opens a record, whole or cut short, without running anything that it names."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import msgspec

from tsra_emulator.trace import Chunk
from tsra_host.errors import BadInput
from tsra_host.records import layout
from tsra_host.records.blocks import DamagedBlock, check_block, read_block
from tsra_host.records.events import AnyEvent, Event, History, addresses_in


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

    def chunks(self) -> Iterator[Chunk]:
        """Yield the trace, up to any damage."""
        return TraceTail(self).new_chunks()

    def history(self) -> History:
        return History(self.events())

    def events(self) -> Iterator[Event]:
        decoder = msgspec.json.Decoder(AnyEvent)
        for file in self.open_if_there(layout.EVENTS):
            for number, line in enumerate(file, 1):
                try:
                    event = decoder.decode(line)
                    if max(addresses_in(event), default=0) >= len(self.scenario.devices):
                        raise ValueError("no such device")
                    yield event
                except (ValueError, msgspec.DecodeError, RecursionError):
                    if line.endswith(b"\n"):  # otherwise the run was killed while writing it
                        self.damage.setdefault(layout.EVENTS, f"line {number} is damaged")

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
        for file in self._record.open_if_there(layout.TRACE):
            file.seek(self._offset)
            try:
                while (chunk := read_block(file)) is not None:
                    check_block(chunk, self._slot, scenario.slots, len(scenario.devices))
                    self._offset, self._slot = file.tell(), chunk.end_slot
                    yield chunk
            except DamagedBlock as error:
                problem = f"the block at slot {self._slot:,} is damaged: {error}"
                self._record.damage[layout.TRACE] = problem


def _read_manifest(folder: Path) -> layout.Manifest:
    path = folder / layout.MANIFEST
    if not folder.exists():
        raise BadInput(f"{folder}: no such record; give the folder that the run printed")
    if not path.is_file():
        raise BadInput(f"{folder} is not a run record: it is not a folder with {layout.MANIFEST}")
    try:
        data = path.read_bytes()
        version = msgspec.json.decode(data, type=_Format).format
        if version != layout.FORMAT:
            raise BadInput(
                f"{folder} has record format {version}, and this tsra reads format"
                f" {layout.FORMAT}; upgrade tsra"
            )
        return msgspec.json.decode(data, type=layout.Manifest)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise BadInput(f"{path} is damaged, or its run ended before slot 0: {error}") from error
