"""The ways to run a fleet that a plan compares, and the runs that try one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from tsra_host.analysis.energy import estimate_energy
from tsra_host.errors import BadInput
from tsra_host.profiles.boards import BOARDS
from tsra_host.scenario import resolve
from tsra_host.scenario.csv_files.source import MAX_LINES
from tsra_host.scenario.model import MAX_DEVICES
from tsra_host.scenario.sections.table import Table, shown, suggestion
from tsra_host.schemes.table import EXTERNAL
from tsra_host.studies.batch.costs import run_seconds
from tsra_host.studies.batch.growth import Growth
from tsra_host.studies.batch.jobs import Document, Job
from tsra_host.studies.documents import (
    Source,
    checked_scheme,
    keys_of_scheme,
    name_entries,
    scheme_labels,
    simulated_with,
)

FOR_SLEEPERS = ("guided", "timely", "stack", "backoff")  # tried awake as well
FOR_LISTENERS = ("splitting", "bayes", "fair", "tsra")  # they need every slot's feedback
AS_WRITTEN = "as written"


class Choice(NamedTuple):
    scheme: str  # its label
    sleep: bool | None  # None for the scenario's own mixture
    document: Document
    seconds: float  # that one run takes, roughly

    def __str__(self) -> str:
        radio = {None: "", True: " asleep", False: " awake"}[self.sleep]
        return self.scheme + radio


class Fleet:
    """A scenario's entries: those to plan for, and neighbours that are kept as they are."""

    def __init__(self, source: Source, keep: Sequence[str] | None) -> None:
        self.scenario = resolve(source.ready(source.document), source.place)
        name_entries(source)
        self._source = source
        self._entries: list[Document] = source.document["device"]
        self.kept = self._kept(keep)
        self.planned = [at for at in range(len(self._entries)) if at not in self.kept]
        self._devices = [d for d in self.scenario.devices if d.entry not in self.kept]
        self.size = len(self._devices)

    @property
    def most_devices(self) -> int:
        radio = self.scenario.radio
        return BOARDS[radio.board].most_devices if radio else MAX_DEVICES

    @property
    def nack_losses(self) -> list[float]:
        """A real gateway may hear a collision as a failed frame, or as nothing at all."""
        own = self.scenario.nack_loss
        return [own, 1.0] if self.scenario.radio and own < 1 else [own]

    @property
    def largest_size(self) -> int:
        """Return the most planned devices that a run can hold, with copies of their files' rows."""
        rows = sum(len(device.log_slots) + len(device.link) for device in self._devices)
        room = self.most_devices - (len(self.scenario.devices) - self.size)
        return min(room, self.size * MAX_LINES // rows) if rows else room

    def choices(self, schemes: Sequence[Any]) -> list[Choice]:
        """Return the given schemes awake and asleep; or the usual ones, and the scenario's own."""
        given = list(dict.fromkeys(checked_scheme(scheme, "argument") for scheme in schemes))
        tried = given or [*FOR_SLEEPERS, *FOR_LISTENERS]
        choices = [
            self._choice(label, scheme, sleep)
            for label, scheme in zip(scheme_labels(tried), tried, strict=True)
            for sleep in ((True, False) if self._can_sleep(scheme, bool(given)) else (False,))
        ]
        own = {(self._entries[d.entry]["scheme"], d.sleep) for d in self._devices}
        (scheme, sleep), *others = own
        if given or any(scheme == EXTERNAL for scheme, _ in own):  # which cannot run alone
            return choices
        if others:
            choices.append(
                Choice(
                    AS_WRITTEN,
                    None,
                    self._source.ready(self._source.document),
                    run_seconds(self.scenario),
                )
            )
        elif (scheme, sleep) not in (choice[:2] for choice in choices):
            choices.append(self._choice(scheme_labels([scheme])[0], scheme, sleep))
        return choices

    def jobs(self, choice: Choice, seeds: int, size: int, nack_loss: float) -> list[Job]:
        """Each run is what `tsra simulate --seed` gives, so every choice meets the same traffic."""
        growth = None if size == self.size else Growth(size, self.kept)
        first = self.scenario.seed
        document, seconds = choice.document | {"nack_loss": nack_loss}, self.seconds(choice, size)
        return [
            Job(document | {"seed": first + n}, "entries", growth=growth, seconds=seconds)
            for n in range(seeds)
        ]

    def seconds(self, choice: Choice, size: int) -> float:
        return choice.seconds * size / self.size

    def most_days_awake(self, choice: Choice) -> float:
        """Return how long the worst battery would last if listening were all that it paid for."""
        devices = resolve(choice.document).devices
        first_slot, end_slot = self.scenario.slots - self.scenario.window, self.scenario.slots
        energies = {
            device.energy
            for device in devices
            if device.entry not in self.kept and device.slots_present(first_slot, end_slot)
        }
        estimates = (estimate_energy(energy, 1, 0, 0) or {} for energy in energies if energy)
        return min((each.get("battery_days") or math.inf for each in estimates), default=math.inf)

    def _kept(self, keep: Sequence[str] | None) -> tuple[int, ...]:
        names = [entry["name"] for entry in self._entries]
        if keep is None:
            legacy = [at for at, entry in enumerate(self._entries) if entry["scheme"] == "aloha"]
            return tuple(legacy) if len(legacy) < len(names) else ()
        for name in keep:
            if name not in names:
                problem = f"no entry is named {shown(name)}; {suggestion(str(name), names)}"
                Table({}, self._source.place).refuse("keep", problem)
        if {*names} <= {*keep}:
            raise BadInput("every entry is kept as it is, so there is nothing to plan")
        return tuple(at for at, name in enumerate(names) if name in keep)

    @staticmethod
    def _can_sleep(scheme: str | type, asked_for: bool) -> bool:
        """A scheme with a key of its own called `sleep` hides the device's."""
        return (asked_for or scheme in FOR_SLEEPERS) and "sleep" not in keys_of_scheme(scheme)

    def _choice(self, label: str, scheme: str | type, sleep: bool) -> Choice:
        entries = list(self._entries)
        for at in self.planned:
            own = entries[at]["scheme"]
            entries[at] = simulated_with(entries[at], scheme, keys_of_scheme(own))
            if "sleep" not in keys_of_scheme(scheme):
                entries[at]["sleep"] = sleep
        choice = Choice(
            label, sleep, self._source.ready(self._source.document | {"device": entries}), 0
        )
        scenario = resolve(choice.document, f"{self._source.place}, with {choice}")
        return choice._replace(seconds=run_seconds(scenario))
