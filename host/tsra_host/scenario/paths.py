"""The files that a scenario document names: arrival logs, measured links and programs."""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def with_paths_from(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return the document with its relative paths made to start at `folder`."""
    document = copy.copy(document)
    if isinstance(document.get("device"), list):
        document["device"] = [_copy_of(entry) for entry in document["device"]]
    for table, key in _places(document, with_programs=True):
        table[key] = str(folder / table[key].strip())
    return document


def input_files(document: dict[str, Any]) -> list[Path]:
    """Return those that a simulation reads, so no programs."""
    return [Path(table[key].strip()) for table, key in _places(document)]


def _copy_of(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    return {key: copy.copy(value) if key == "links" else value for key, value in entry.items()}


def _places(
    document: dict[str, Any], with_programs: bool = False
) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each table and key that hold a path. What is malformed is left for `resolve`."""
    entries = document.get("device")
    for entry in entries if isinstance(entries, list) else ():
        if not isinstance(entry, dict):
            continue
        is_logged = str(entry.get("traffic")).strip().lower() == "log"
        places = [(entry if is_logged else None, "log"), (entry.get("links"), "k7")]
        places += [(entry, "program")] * (with_programs and "radio" in document)
        for table, key in places:
            if isinstance(table, dict) and isinstance(table.get(key), str) and table[key].strip():
                yield table, key
