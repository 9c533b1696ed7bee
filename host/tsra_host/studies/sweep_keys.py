"""What a grid key such as `deadline`, `sensor.scheme` or `energy.volts` changes in a scenario."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

from tsra_host.scenario.entry import DEVICE_KEYS, RUN_KEYS
from tsra_host.scenario.options import options_of
from tsra_host.scenario.table import Table, suggestion
from tsra_host.schemes.table import SCHEMES, is_users_own
from tsra_host.studies.jobs import Document


class Target(NamedTuple):
    entries: tuple[int, ...] | None  # None for a key of the whole run
    key: str


class Editor:
    """Puts one point of a grid into a scenario, whose entries must all have names."""

    def __init__(self, document: Document, grid: Table) -> None:
        self._document = document
        self._grid = grid
        self._names = [entry["name"] for entry in document["device"]]
        self._targets = {key: self._target_of(key) for key in grid.values}
        # The scheme keys that an entry may have: those of any scheme that it is given.
        self._scheme_keys = [self._options_over_grid(at) for at in range(len(self._names))]
        self._targets = {key: self._narrowed(key, target) for key, target in self._targets.items()}

    def scenario_at(self, point: dict[str, Any]) -> Document:
        document = copy.deepcopy(self._document)
        # A key for one entry wins over the same key for all.
        for name in sorted(point, key=lambda name: name != self._targets[name].key):
            entries, key = self._targets[name]
            for table in (
                [document] if entries is None else [document["device"][n] for n in entries]
            ):
                if key.startswith("energy."):
                    table.setdefault("energy", {})[key.removeprefix("energy.")] = point[name]
                else:
                    table[key] = point[name]
        for entry, scheme_keys in zip(document["device"], self._scheme_keys, strict=True):
            entry["scheme"] = self._scheme_named(entry.get("scheme", "tsra"))
            for key in {*scheme_keys, "runs_on", "port"} - options_of(entry["scheme"]).keys():
                entry.pop(key, None)
        return document

    def _target_of(self, name: str) -> Target:
        if name in RUN_KEYS or name.startswith("energy."):
            return Target(None, name)
        if "." not in name:
            return Target(tuple(range(len(self._names))), name)
        owners = [entry for entry in self._names if name.startswith(f"{entry}.")]
        if not owners:
            entry = name.rpartition(".")[0]
            self._grid.refuse(
                name, f"no entry is named {entry!r}; {suggestion(entry, self._names)}"
            )
        owner = max(owners, key=len)
        entries = tuple(at for at, entry in enumerate(self._names) if entry == owner)
        return Target(entries, name.removeprefix(f"{owner}."))

    def _options_over_grid(self, at: int) -> set[str]:
        schemes = [self._document["device"][at].get("scheme", "tsra")]
        for name, (entries, key) in self._targets.items():
            if key == "scheme" and at in (entries or ()):
                schemes += self._grid.values[name]
        return {key for scheme in schemes for key in options_of(self._scheme_named(scheme))}

    def _narrowed(self, name: str, target: Target) -> Target:
        """Send a scheme's key only to the entries that can take it."""
        entries, key = target
        if entries is None or key in DEVICE_KEYS or key.startswith("energy."):
            return target
        takers = tuple(at for at in entries if key in self._scheme_keys[at])
        if not takers:
            known: Iterable[str] = {key for at in entries for key in self._scheme_keys[at]}
            known = [*DEVICE_KEYS, *sorted(known), *(RUN_KEYS if name == key else ())]
            self._grid.refuse(name, f"no scheme here has this key; {suggestion(key, known)}")
        return Target(takers, key)

    def _scheme_named(self, name: Any) -> str:
        table = Table({"scheme": name}, self._grid.place)
        text = table.text("scheme", name)
        if not is_users_own(text):
            return str(table.choice("scheme", SCHEMES, "tsra"))
        return text
