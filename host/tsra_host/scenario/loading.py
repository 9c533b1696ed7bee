"""A scenario from whichever form a caller holds it in."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from tsra_host.errors import BadInput
from tsra_host.native_types import native
from tsra_host.scenario.model import MAX_SLOTS, Scenario
from tsra_host.scenario.resolving import MAX_SEED, document_at, given, resolve
from tsra_host.scenario.sections.table import Table, shown

ScenarioLike = Scenario | Mapping[str, Any] | str | Path


def as_scenario(scenario: ScenarioLike, **overrides: Any) -> Scenario:
    """Resolve a file or a dict with a file's keys. Overrides are as for `load_scenario`."""
    return resolver_of(scenario)(given(overrides))


def resolver_of(scenario: ScenarioLike) -> Callable[[dict[str, Any]], Scenario]:
    """Return a function from overrides to the scenario. A file is read now, and only once."""
    if isinstance(scenario, Scenario):
        return partial(_overridden, scenario)
    if isinstance(scenario, Mapping):
        return partial(_resolved, dict(scenario), "scenario")
    if isinstance(scenario, str | os.PathLike):
        return partial(_resolved, document_at(Path(scenario)), str(scenario))
    raise BadInput(f"{shown(scenario)} is not a scenario; give a file's path, or a dict")


def _resolved(document: dict[str, Any], source: str, keys: dict[str, Any]) -> Scenario:
    return resolve(document | keys, source)


def _overridden(scenario: Scenario, keys: dict[str, Any]) -> Scenario:
    """What was drawn from ranges stays as it is, whatever the new seed."""
    top = Table(native(keys), "scenario")
    top.allow_only(("slots", "seed", "window"))
    slots = top.whole("slots", top.values.get("slots", scenario.slots), 1, MAX_SLOTS)
    if slots > scenario.slots and any(d.link or d.traffic == "log" for d in scenario.devices):
        top.refuse("slots", f"its files were read up to slot {scenario.slots:,}; give its path")
    window = slots if scenario.window == scenario.slots else scenario.window
    return replace(
        scenario,
        slots=slots,
        seed=top.whole("seed", top.values.get("seed", scenario.seed), 0, MAX_SEED),
        window=min(slots, top.whole("window", top.values.get("window", window), 1, MAX_SLOTS)),
    )
