"""Scenario files: reading them, checking them, and turning them into the emulator's plan."""

from tsra_host.native_types import native as plain  # as released
from tsra_host.scenario.loading import ScenarioLike, as_scenario
from tsra_host.scenario.model import Device, Energy, Scenario
from tsra_host.scenario.paths import input_files, with_paths_from
from tsra_host.scenario.planning import plan_of, schemes_of
from tsra_host.scenario.resolving import load_scenario, resolve
from tsra_host.scenario.text.reading import read_document

__all__ = [
    "Device",
    "Energy",
    "Scenario",
    "ScenarioLike",
    "as_scenario",
    "input_files",
    "load_scenario",
    "plain",
    "plan_of",
    "read_document",
    "resolve",
    "schemes_of",
    "with_paths_from",
]
