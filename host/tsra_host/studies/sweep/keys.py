"""What a grid key such as `deadline`, `sensor.scheme` or `burst.count` changes in a scenario."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tsra_host.scenario.sections.burst import BURST_KEYS
from tsra_host.scenario.sections.channel import MODELLED_KEYS
from tsra_host.scenario.sections.device import DEVICE_KEYS, RUN_KEYS, YIELDING_KEYS
from tsra_host.scenario.sections.table import Table, suggestion
from tsra_host.scenario.sections.traffic import KEYS_OF_TRAFFIC
from tsra_host.studies.batch.jobs import Document
from tsra_host.studies.documents import (
    checked_scheme,
    keys_of_scheme,
    keys_of_traffic,
    simulated_with,
)

INNER_TABLES = ("energy", "fading", "links")  # of an entry
TRAFFIC_KEYS = {key for keys in KEYS_OF_TRAFFIC.values() for key in keys}
OFF_WHEN_FALSE = ("capture_db", "fading")  # TOML has no other way to leave a key out


class Target(NamedTuple):
    tables: str | None  # "device", "burst", or None for the run
    indices: tuple[int, ...]
    key: str  # `fading.bad_slots` is a key of an inner table
    named: bool = False  # whether the grid key picks its entry or burst by name


class Editor:
    """Puts one point of a grid into a scenario, whose entries must all have names and schemes."""

    def __init__(self, document: Document, grid: Table) -> None:
        self._document = document
        self._grid = grid
        self._entries: list[Document] = document["device"]
        self._bursts = Table(document, grid.place).tables("burst")
        # What each entry is given at any point of the grid.
        everyone = range(len(self._entries))
        self._schemes = [
            [checked_scheme(scheme, grid.place) for scheme in self._values_of(at, "scheme")]
            for at in everyone
        ]
        self._scheme_keys = [set().union(*map(keys_of_scheme, each)) for each in self._schemes]
        self._traffic_keys = [
            set().union(*map(keys_of_traffic, self._values_of(at, "traffic", "bernoulli")))
            for at in everyone
        ]
        self._targets = {name: self._target_of(name) for name in grid.values}
        self._check_one_meaning()

    def key_of(self, name: str) -> str:
        """Return the scenario's key that a grid key sets."""
        return self._targets[name].key

    def scenario_at(self, point: dict[str, Any]) -> Document:
        document = copy.deepcopy(self._document)
        # A key for one entry wins over the same key for all, and a table's key over the table.
        for name in sorted(point, key=lambda n: (self._targets[n].named, "." in self.key_of(n))):
            tables, indices, key, _ = self._targets[name]
            for table in [document[tables][at] for at in indices] if tables else [document]:
                _set(table, key, copy.deepcopy(point[name]))
        for at, entry in enumerate(document["device"]):
            scheme = checked_scheme(entry.get("scheme", "tsra"), self._grid.place)
            needless = self._traffic_keys[at] - keys_of_traffic(entry.get("traffic", "bernoulli"))
            for key in needless - keys_of_scheme(scheme):
                entry.pop(key, None)
            document["device"][at] = simulated_with(entry, scheme, self._scheme_keys[at])
        return document

    def _values_of(self, at: int, key: str, default: Any = None) -> Iterator[Any]:
        yield self._entries[at].get(key, default)
        for name in (key, f"{self._entries[at]['name']}.{key}"):
            yield from self._grid.values.get(name, ())

    def _target_of(self, name: str) -> Target:
        readings = [*self._run_readings(name), *self._entry_readings(name)]
        if not readings:
            self._refuse_unknown(name)
        if len(readings) > 1:
            own = self._entries[readings[-1].indices[0]]["name"]
            fix = f"write run.{name} or {own}.{name}" if name in RUN_KEYS else "rename the entry"
            self._grid.refuse(name, f"could be a key of the run or of the entry {own}; {fix}")
        return readings[0]

    def _run_readings(self, name: str) -> Iterator[Target]:
        key = name.removeprefix("run.")
        if key in RUN_KEYS or key.startswith("energy."):
            yield Target(None, (), key)
        match key.split("."):
            case ["burst", inner] if inner in BURST_KEYS and self._bursts:
                yield Target("burst", tuple(range(len(self._bursts))), inner)
            case ["burst", number, inner] if number in map(str, range(1, len(self._bursts) + 1)):
                yield Target("burst", (int(number) - 1,), inner, named=True)

    def _entry_readings(self, name: str) -> Iterator[Target]:
        names = [entry["name"] for entry in self._entries]
        for owner in sorted({n for n in names if name.startswith(f"{n}.")}, key=len, reverse=True):
            key = name.removeprefix(f"{owner}.")
            if takers := self._takers(key, [at for at, n in enumerate(names) if n == owner]):
                yield Target("device", takers, key, named=True)
                return
        if not name.startswith("energy.") and (takers := self._takers(name, range(len(names)))):
            yield Target("device", takers, name)

    def _takers(self, key: str, entries: Sequence[int]) -> tuple[int, ...]:
        """Return the entries to which a key applies. If it suits none, `resolve` says why."""
        takers = tuple(at for at in entries if self._takes(at, key))
        is_known = key in DEVICE_KEYS or key.partition(".")[0] in INNER_TABLES
        return takers or (tuple(entries) if is_known else ())

    def _takes(self, at: int, key: str) -> bool:
        entry, (table, dot, _) = self._entries[at], key.partition(".")
        if key in self._scheme_keys[at] | self._traffic_keys[at]:
            return True
        if dot:
            return table == "energy" or (table in INNER_TABLES and table in entry)
        if key in MODELLED_KEYS:
            return "links" not in entry
        return key in DEVICE_KEYS and key not in TRAFFIC_KEYS

    def _refuse_unknown(self, name: str) -> None:
        names = [entry["name"] for entry in self._entries]
        owner, dot, key = name.rpartition(".")
        if name.startswith("burst.") and owner not in names:
            known = f"{len(self._bursts)} [[burst]] entries, with the keys {', '.join(BURST_KEYS)}"
            self._grid.refuse(name, f"write burst.KEY or burst.NUMBER.KEY; there are {known}")
        if dot and owner not in (*names, "run"):
            self._grid.refuse(name, f"no entry is named {owner!r}; {suggestion(owner, names)}")
        keys = [*DEVICE_KEYS, *sorted(set().union(*self._scheme_keys))] if owner != "run" else []
        keys += RUN_KEYS if owner not in names else ()
        if owner in names:
            keys = [each for each in keys if each != key]
        self._grid.refuse(name, f"no scheme here has this key; {suggestion(key, keys)}")

    def _check_one_meaning(self) -> None:
        """A scheme's own `sleep`, say, hides the device's, so one value could set either."""
        written = [(key, key, (at,)) for at, entry in enumerate(self._entries) for key in entry]
        varied = [(n, t.key, t.indices) for n, t in self._targets.items() if t.tables == "device"]
        for name, key, entries in (*written, *varied):
            meanings = {
                key in keys_of_scheme(scheme) and key not in self._traffic_keys[at]
                for at in entries
                for scheme in self._schemes[at]
                if key in keys_of_scheme(scheme) | self._traffic_keys[at] or key not in TRAFFIC_KEYS
            }
            if key in YIELDING_KEYS and len(meanings) > 1:
                self._grid.refuse(
                    name,
                    "is a scheme's own key in one place and a device's key in another; give it as"
                    f" ENTRY.{key} to an entry with one scheme, or rename the scheme's key",
                )


def _set(table: Document, key: str, value: Any) -> None:
    outer, dot, inner = key.partition(".")
    if dot and outer in INNER_TABLES:
        if isinstance(table.setdefault(outer, {}), dict):  # or else `resolve` complains
            _set(table[outer], inner, value)
    elif value is None or (value is False and key in OFF_WHEN_FALSE):
        table.pop(key, None)
    else:
        table[key] = value
