"""Keeps the import paths of released modules that have moved, with a DeprecationWarning."""

import importlib
import sys
import warnings
from importlib.machinery import ModuleSpec
from types import ModuleType

MODULES = {
    "tsra_emulator.access_point": "tsra_emulator.channel.access_point",
    "tsra_emulator.channel": "tsra_emulator.channel.rules",
    "tsra_emulator.counting": "tsra_emulator.devices.counters",
    "tsra_emulator.engine.pair": "tsra_emulator.engine.step",
    "tsra_emulator.flat_device": "tsra_emulator.devices.inlined",
    "tsra_emulator.flattening": "tsra_emulator.compiler.for_cpython",
    "tsra_emulator.links": "tsra_emulator.channel.links",
    "tsra_emulator.links.fading": "tsra_emulator.channel.links.fading",
    "tsra_emulator.links.measured": "tsra_emulator.channel.links.measured",
    "tsra_emulator.links.models": "tsra_emulator.channel.links.models",
    "tsra_emulator.lone_station": "tsra_emulator.devices.inlined",
    "tsra_emulator.network.doorman": "tsra_emulator.network.authentication",
    "tsra_emulator.network.handover": "tsra_emulator.network.shared_memory.descriptor_passing",
    "tsra_emulator.network.link": "tsra_emulator.network.client",
    "tsra_emulator.network.pacing": "tsra_emulator.network.shared_memory.spin_policy",
    "tsra_emulator.network.shared": "tsra_emulator.network.shared_memory",
    "tsra_emulator.network.shared.hub": "tsra_emulator.network.shared_memory.server",
    "tsra_emulator.network.shared.page": "tsra_emulator.network.shared_memory.page",
    "tsra_emulator.network.shared.seat": "tsra_emulator.network.shared_memory.client",
    "tsra_emulator.network.watch": "tsra_emulator.network.connection_monitor",
    "tsra_emulator.station": "tsra_emulator.devices.station",
    "tsra_emulator.timetable": "tsra_emulator.devices.timetable",
    "tsra_emulator.trace": "tsra_emulator.channel.trace",
    "tsra_emulator.unpacking": "tsra_emulator.compiler.for_cpython",
    "tsra_emulator.wide": "tsra_emulator.compiler.wide",
    "tsra_host.boards.board": "tsra_host.boards.cable.board",
    "tsra_host.boards.bridge": "tsra_host.boards.cable.bridge",
    "tsra_host.boards.build.effects": "tsra_emulator.compiler.effects",
    "tsra_host.boards.build.expansion": "tsra_emulator.compiler.expansion",
    "tsra_host.boards.build.folding": "tsra_emulator.compiler.folding",
    "tsra_host.boards.build.inliner": "tsra_emulator.compiler.inliner",
    "tsra_host.boards.build.lifetimes": "tsra_emulator.compiler.lifetimes",
    "tsra_host.boards.build.linker": "tsra_emulator.compiler.linker",
    "tsra_host.boards.build.specialising": "tsra_emulator.compiler.specialising",
    "tsra_host.boards.build.syntax": "tsra_emulator.compiler.syntax",
    "tsra_host.boards.causes": "tsra_host.boards.serial.diagnosis",
    "tsra_host.boards.checking": "tsra_host.boards.install.checking",
    "tsra_host.boards.connection": "tsra_host.boards.serial.connection",
    "tsra_host.boards.demo": "tsra_host.boards.emulators.demo",
    "tsra_host.boards.emulated": "tsra_host.boards.emulators.processes",
    "tsra_host.boards.finding": "tsra_host.boards.serial.finding",
    "tsra_host.boards.flashing": "tsra_host.boards.install.flashing",
    "tsra_host.boards.installing": "tsra_host.boards.install.installer",
    "tsra_host.boards.line": "tsra_host.boards.cable.line",
    "tsra_host.boards.listing": "tsra_host.boards.install.listing",
    "tsra_host.boards.loading": "tsra_host.boards.cable.loading",
    "tsra_host.boards.ports": "tsra_host.boards.serial.ports",
    "tsra_host.boards.prompt": "tsra_host.boards.serial.prompt",
    "tsra_host.boards.remote": "tsra_host.boards.serial.filesystem",
    "tsra_host.boards.repl": "tsra_host.boards.serial.repl",
    "tsra_host.boards.several": "tsra_host.boards.install.parallel",
    "tsra_host.learning.radio": "tsra_host.learning.observer",
    "tsra_host.plain": "tsra_host.native_types",
    "tsra_host.records.accounts": "tsra_host.analysis.accounts",
    "tsra_host.records.arrays": "tsra_host.analysis.run",
    "tsra_host.records.energy": "tsra_host.analysis.energy",
    "tsra_host.records.exports": "tsra_host.analysis.exports",
    "tsra_host.records.fates": "tsra_host.analysis.frame_outcomes",
    "tsra_host.records.figures": "tsra_host.analysis.metrics",
    "tsra_host.records.findings": "tsra_host.analysis.warnings",
    "tsra_host.records.radio": "tsra_host.analysis.radio",
    "tsra_host.records.recount": "tsra_host.analysis.recount",
    "tsra_host.records.rerun": "tsra_host.analysis.rerun",
    "tsra_host.records.service": "tsra_host.analysis.fair_share",
    "tsra_host.records.summary": "tsra_host.analysis.summary",
    "tsra_host.records.tally": "tsra_host.analysis.tally",
    "tsra_host.records.window": "tsra_host.analysis.window",
    "tsra_host.reports.sheets": "tsra_host.reports.tables",
    "tsra_host.reports.so_far": "tsra_host.reports.live_metrics",
    "tsra_host.running.nursery": "tsra_host.running.fork_server",
    "tsra_host.running.stopping": "tsra_host.running.signals",
    "tsra_host.scenario.bursts": "tsra_host.scenario.sections.burst",
    "tsra_host.scenario.channel": "tsra_host.scenario.sections.channel",
    "tsra_host.scenario.columns": "tsra_host.scenario.sections.columns",
    "tsra_host.scenario.encoding": "tsra_host.scenario.text.encoding",
    "tsra_host.scenario.energy": "tsra_host.scenario.sections.energy",
    "tsra_host.scenario.entry": "tsra_host.scenario.sections.device",
    "tsra_host.scenario.options": "tsra_host.scenario.sections.scheme_options",
    "tsra_host.scenario.reading": "tsra_host.scenario.text.reading",
    "tsra_host.scenario.screening": "tsra_host.scenario.text.screening",
    "tsra_host.scenario.sheets": "tsra_host.scenario.csv_files",
    "tsra_host.scenario.sheets.dates": "tsra_host.scenario.csv_files.dates",
    "tsra_host.scenario.sheets.numbers": "tsra_host.scenario.csv_files.numbers",
    "tsra_host.scenario.sheets.sheet": "tsra_host.scenario.csv_files.sheet",
    "tsra_host.scenario.sheets.source": "tsra_host.scenario.csv_files.source",
    "tsra_host.scenario.table": "tsra_host.scenario.sections.table",
    "tsra_host.scenario.traffic": "tsra_host.scenario.sections.traffic",
    "tsra_host.studies.costs": "tsra_host.studies.batch.costs",
    "tsra_host.studies.fingerprint": "tsra_host.studies.batch.fingerprint",
    "tsra_host.studies.footprint": "tsra_host.studies.batch.footprint",
    "tsra_host.studies.growth": "tsra_host.studies.batch.growth",
    "tsra_host.studies.jobs": "tsra_host.studies.batch.jobs",
    "tsra_host.studies.runner": "tsra_host.studies.batch.runner",
    "tsra_host.studies.store": "tsra_host.studies.batch.store",
    "tsra_host.studies.sweep_file": "tsra_host.studies.sweep.file",
    "tsra_host.studies.sweep_keys": "tsra_host.studies.sweep.keys",
    "tsra_host.studies.sweep_results": "tsra_host.studies.sweep.results",
    "tsra_host.studies.sweeping": "tsra_host.studies.sweep.run",
}

# What has another name in its new module, by the old module.
NAMES = {
    "tsra_emulator.flat_device": {"FlatDevice": "InlinedDevice"},
    "tsra_emulator.network.doorman": {"post_doorman": "start_authenticator"},
    "tsra_emulator.network.pacing": {"Pacer": "SpinPolicy"},
    "tsra_emulator.network.watch": {"Watch": "ConnectionMonitor"},
    "tsra_host.plain": {"plain": "native"},
    "tsra_host.records.fates": {"Fates": "FrameOutcomes"},
    "tsra_host.records.figures": {"Figures": "Metrics"},
    "tsra_host.records.findings": {"findings": "warnings_of"},
    "tsra_host.records.service": {"Service": "FairShares"},
    "tsra_host.reports.so_far": {"SoFar": "LiveMetrics"},
}


class OldPaths:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in MODULES or MODULES[name].startswith(f"{name}."):
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        old = placeholder.__name__
        module = sys.modules[old] = importlib.import_module(MODULES[old])
        for old_name, name in NAMES.get(old, {}).items():
            setattr(module, old_name, getattr(module, name))
        _warn(old, stacklevel=3)


def from_old_module(package: str, name: str) -> object:
    """The `__getattr__` of a package that has taken the name of one of its own modules."""
    if name.startswith("__"):
        raise AttributeError(name)
    value = getattr(importlib.import_module(MODULES[package]), name)
    _warn(package, stacklevel=4)
    return value


def _warn(old: str, stacklevel: int) -> None:
    warnings.warn(f"{old} is now {MODULES[old]}", DeprecationWarning, stacklevel)
