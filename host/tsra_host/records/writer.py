"""Streams a run into its folder, unbuffered, so that a killed run loses only its last moments."""

import contextlib
import itertools
import json
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from tsra_agent import VERSION
from tsra_emulator.channel.trace import Chunk
from tsra_host.errors import BadInput, TsraError
from tsra_host.records import layout
from tsra_host.records.blocks import encode_block
from tsra_host.scenario.model import Scenario

DEFAULT_PARENT = Path("runs")


class RecordUnwritable(TsraError):
    def __init__(self, folder: Path, error: OSError) -> None:
        super().__init__(f"cannot write to {folder}: {error.strerror}")


class RecordWriter:
    """Raises RecordUnwritable once if the disk fails, and from then on drops what it is given."""

    def __init__(self, folder: Path | None, scenario: Scenario, mode: layout.Mode) -> None:
        """With no folder, the record gets a new one under runs/."""
        self._failed = False
        self._made_folder = folder is None or not folder.exists()
        self._files: dict[str, FileIO] = {}
        started = datetime.now(UTC).isoformat(timespec="seconds")
        manifest_json = _as_json(layout.Manifest(layout.FORMAT, VERSION, started, mode, scenario))
        self.folder = _claim_folder(folder)
        try:
            readings = [layout.READINGS_CSV] if mode in layout.RADIO_MODES else []
            for name in (layout.MANIFEST, layout.TRACE, layout.EVENTS, *readings):
                self._files[name] = FileIO(self.folder / name, "x")
            self.append(layout.MANIFEST, manifest_json)
        except FileExistsError as error:  # another run has just claimed the same folder
            raise _occupied(self.folder) from error
        except OSError as error:
            self.discard()
            raise RecordUnwritable(self.folder, error) from error
        except RecordUnwritable:
            self.discard()
            raise

    def write_chunk(self, chunk: Chunk) -> None:
        self.append(layout.TRACE, encode_block(chunk))

    def write_event(self, event: dict[str, Any]) -> None:
        self.append(layout.EVENTS, json.dumps(event, separators=(",", ":")).encode() + b"\n")

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def discard(self) -> None:
        """Remove a record in which nothing happened, so that its name can be used again."""
        self.close()
        with contextlib.suppress(OSError):
            for name in self._files:
                (self.folder / name).unlink()
            if self._made_folder:
                self.folder.rmdir()

    def append(self, name: str, data: bytes) -> None:
        left = memoryview(data)
        try:
            while left and not self._failed:
                left = left[self._files[name].write(left) :]
        except OSError as error:
            self._failed = True
            raise RecordUnwritable(self.folder, error) from error


def _as_json(manifest: layout.Manifest) -> bytes:
    """Give each device one line, where indenting would give one to each logged packet."""
    outline = replace(manifest, scenario=replace(manifest.scenario, devices=[]))
    lines = (b"\n      " + msgspec.json.encode(device) for device in manifest.scenario.devices)
    devices = b'"devices": [' + b",".join(lines) + b"\n    ]"
    text = msgspec.json.format(msgspec.json.encode(outline))
    return text.replace(b'"devices": []', devices) + b"\n"


def _occupied(folder: Path) -> BadInput:
    return BadInput(f"{folder} is not empty, and a record is never overwritten; use another --out")


def _claim_folder(folder: Path | None) -> Path:
    try:
        if folder is None:
            return _new_folder(DEFAULT_PARENT)
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise _occupied(folder)
    except OSError as error:
        raise BadInput(
            f"cannot make a record in {folder or DEFAULT_PARENT}: {error.strerror};"
            " name a new folder with --out"
        ) from error
    return folder


def _new_folder(parent: Path) -> Path:
    parent.mkdir(exist_ok=True)
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S")
    for attempt in itertools.count(1):
        folder = parent / (stamp if attempt == 1 else f"{stamp}-{attempt}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
