"""A study's scenario before it is resolved: from a file, or from a dict with a file's keys."""

import os
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from tsra_host.errors import BadInput
from tsra_host.native_types import native
from tsra_host.scenario import read_document, resolve, with_paths_from
from tsra_host.scenario.sections.device import DEVICE_KEYS, YIELDING_KEYS
from tsra_host.scenario.sections.scheme_options import options_of
from tsra_host.scenario.sections.table import Table, shown
from tsra_host.scenario.sections.traffic import KEYS_OF_TRAFFIC
from tsra_host.schemes.table import EXTERNAL, SCHEMES, is_users_own, name_for
from tsra_host.studies.batch.jobs import Document, scheme_name

DocumentLike = Mapping[str, Any] | str | os.PathLike[str]


class Source(NamedTuple):
    document: Document
    place: str  # names it in errors
    name: str  # in titles
    folder: Path  # where its relative paths start

    def ready(self, document: Document) -> Document:
        """Return a version of the document whose files any process on this machine can find."""
        return with_paths_from(document, self.folder)


def source_of(scenario: DocumentLike, **overrides: Any) -> Source:
    """Overrides replace top-level keys, unless they are None."""
    given = native({key: value for key, value in overrides.items() if value is not None})
    if isinstance(scenario, Mapping):
        return Source(plain_copy(scenario) | given, "scenario", "Scenario", Path.cwd())
    if not isinstance(scenario, str | os.PathLike):
        raise BadInput(f"{shown(scenario)} is not a scenario; give a file's path, or a dict")
    path = Path(scenario)
    return Source(read_document(path) | given, str(path), path.name, path.absolute().parent)


def plain_copy(value: Any) -> Any:
    try:
        return native(value)
    except RecursionError:
        raise BadInput("a value is too deeply nested, or holds itself") from None


def name_entries(source: Source) -> None:
    """Fix each default name, which would otherwise follow the scheme as a study changes it."""
    document = source.document
    entries = document.get("device")
    tables = [document, *entries] if entries and isinstance(entries, list) else [None]
    if not all(isinstance(t, dict) and isinstance(t.get("energy", {}), dict) for t in tables):
        resolve(source.ready(document), source.place)  # which says what is wrong
    for number, entry in enumerate(document["device"], 1):
        table = Table(entry, f"{source.place}: device {number}")
        entry["scheme"] = checked_scheme(entry.get("scheme", "tsra"), table.place)
        usual = entry["scheme"].__name__ if isinstance(entry["scheme"], type) else entry["scheme"]
        entry["name"] = table.text("name", entry.get("name", usual))


def checked_scheme(given: Any, place: str) -> str | type:
    """Return a class as it is, so that workers get it whole, and anything else by its name."""
    if isinstance(given, type):
        return given
    table = Table({"scheme": name_for(given) if isinstance(given, ModuleType) else given}, place)
    if hasattr(table.values["scheme"], "decide"):
        table.refuse("scheme", f"give the class itself, {type(given).__name__}, not an instance")
    name = table.text("scheme", table.values["scheme"])
    return name if is_users_own(name) else str(table.choice("scheme", [*SCHEMES, EXTERNAL], "tsra"))


def scheme_labels(schemes: list[Any]) -> list[Any]:
    """Return what tables call each: a class goes by its short name, unless two share that."""
    short = [scheme.__name__ if isinstance(scheme, type) else scheme for scheme in schemes]
    pairs = zip(schemes, short, strict=True)
    return [name if short.count(name) == 1 else scheme_name(scheme) for scheme, name in pairs]


def keys_of_scheme(scheme: str | type) -> set[str]:
    return {*options_of(scheme_name(scheme))}


def keys_of_traffic(traffic: Any) -> set[str]:
    return {*KEYS_OF_TRAFFIC.get(str(traffic).strip().lower(), ())}


def simulated_with(entry: Document, scheme: str | type, other_keys: set[str]) -> Document:
    """Return the entry with a scheme, without its board, and without other schemes' keys.

    `other_keys` are those of the schemes that the entry was written for.
    """
    device_keys = {*DEVICE_KEYS} - {*YIELDING_KEYS} - {"runs_on", "port"}
    wanted = keys_of_scheme(scheme) | keys_of_traffic(entry.get("traffic")) | device_keys
    unwanted = {*other_keys, "runs_on", "port"} - wanted
    return {key: value for key, value in entry.items() if key not in unwanted} | {"scheme": scheme}
