"""One [[device]] entry, which may stand for many devices."""

from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_agent.deadline_queue import MAX_DEADLINE
from tsra_emulator.plan import follows_calls
from tsra_firmware.link import frames
from tsra_host.errors import BadInput
from tsra_host.scenario.measured.links import MeasuredLinks
from tsra_host.scenario.measured.traffic import Logs, names_in
from tsra_host.scenario.model import (
    MAX_DEVICES,
    MAX_NAME_LENGTH,
    MAX_PER_PROCESS,
    MAX_SLOTS,
    Device,
    Radio,
)
from tsra_host.scenario.sections.channel import modelled_links
from tsra_host.scenario.sections.columns import Columns
from tsra_host.scenario.sections.durations import DEVICE_SPANS, FADING_SPANS, in_slots
from tsra_host.scenario.sections.energy import known_slot_ms, resolve_energy, slot_ms_in
from tsra_host.scenario.sections.radio import check_duty_cycle, frame_bytes, timing_of
from tsra_host.scenario.sections.scheme_options import options_of, resolve_options
from tsra_host.scenario.sections.table import Table, shown
from tsra_host.scenario.sections.traffic import (
    KEYS_OF_TRAFFIC,
    check_traffic_keys,
    logged_traffic,
    periodic_traffic,
    random_traffic,
)
from tsra_host.scenario.sections.values import resolve_values
from tsra_host.schemes.table import (
    EXTERNAL,
    SCHEMES,
    is_integer,
    is_users_own,
    load_scheme,
    name_for,
)

# Users' schemes may be older than these keys, so a scheme's own key of the same name comes first.
YIELDING_KEYS: tuple[str, ...] = (
    "period",
    "phase",
    "jitter",
    "log",
    "columns",
    "fading",
    "links",
    "rssi_dbm",
    "sleep",
)
APPLICATION_KEYS = ("program", "values", "commands")
YIELDING_KEYS += APPLICATION_KEYS
DEVICE_KEYS = (
    *("name", "scheme", "arrival", "deadline", "success", "count", "traffic", "reward"),
    *("feedback_loss", "joins_at", "leaves_at", "runs_on", "port", "per_process", "energy"),
    *YIELDING_KEYS,
)
RUN_KEYS = (
    "slots",
    "seed",
    "window",
    "slot_ms",
    "timeout_s",
    "nack_loss",
    "capture_db",
    "log_start",
)


class Setting(NamedTuple):
    """What the run's own keys tell an entry."""

    source: str
    seed: int
    slot_ms: float | None
    energy: dict[str, Any]
    logs: Logs
    radio: Radio | None = None


class Fleet(NamedTuple):
    """What an entry needs to know of the other entries."""

    size: int
    slots: int
    bursting: set[int]  # the indexes of the entries that a burst names
    logged: dict[str, NDArray[np.int64]]  # the slots of each device's packets, by its name


class Entry(Columns):
    def __init__(self, values: dict[str, Any], setting: Setting, index: int, first: int) -> None:
        name = values.get("name")
        label = f" ({shown(name)})" if isinstance(name, str) else ""
        place = f"{setting.source}: device {index + 1}{label}"
        super().__init__(values, place, range(0), setting.seed)
        self._setting = setting
        self.index = index
        self.scheme = self._scheme()
        self._check_keys()
        self._count_durations()
        self.traffic = self.choice("traffic", KEYS_OF_TRAFFIC, "bernoulli")
        own = self._without_schemes_keys()
        check_traffic_keys(own, self.traffic)
        self.log = setting.logs.named_by(own) if self.traffic == "log" else None
        self._links = MeasuredLinks(own) if "links" in own.values else None
        self.name = self._name()
        self.names = self._names()
        self.positions = range(first, first + len(self.names))

    @cached_property
    def deadlines(self) -> list[int]:
        deadline = self.required("deadline", 10)
        if self.scheme == EXTERNAL and isinstance(deadline, dict):
            self.refuse("deadline", "sizes the observations, so no seed may change it; give a list")
        return self.wholes("deadline", deadline, 1, MAX_DEADLINE)

    @property
    def cautions(self) -> list[str]:
        return self._links.cautions if self._links else []

    @property
    def known_slot_ms(self) -> float | None:
        return known_slot_ms(self._setting.slot_ms, self._energy_values(), self.place)

    def slot_ms(self, key: str) -> float:
        """Return the length of a slot, by which the times in the file at `key` become slots."""
        if self._setting.slot_ms is not None:
            return self._setting.slot_ms
        energy = self._energy_values()
        if "slot_ms" not in energy:
            self.refuse(
                key,
                "the file has times, so a slot needs a length; add an [energy] table with"
                " slot_ms = 10, or set the run's slot_ms for real time",
            )
        return slot_ms_in(energy, self.place)

    def devices(self, fleet: Fleet) -> list[Device]:
        self._fleet = fleet
        scheme = self.scheme
        runs_on = self.choice("runs_on", ("process", "board", "remote"), "process")
        usual_reward = "two-level" if fleet.size <= 2 else "four-level"
        shared = {
            "entry": self.index,
            "scheme": scheme,
            "traffic": self.traffic,
            "reward": self.choice("reward", ("two-level", "four-level"), usual_reward),
            "runs_on": runs_on,
        }
        own = self._without_schemes_keys()
        shared |= self._application(own)
        joins_at, leaves_at = self._lifetimes()
        feedback_loss = self.values.get("feedback_loss", 0)
        columns: dict[str, list[Any]] = {
            "name": self.names,
            **self._traffic(own, joins_at, leaves_at),
            "deadline": self.deadlines,
            **self._channel(own),
            "sleep": own.flags("sleep", own.values.get("sleep", False)),
            "feedback_loss": self.numbers("feedback_loss", feedback_loss, 0, 1),
            "joins_at": joins_at,
            "leaves_at": leaves_at,
            "port": self._ports(runs_on, scheme),
            "worker": self._workers(runs_on),
            "options": resolve_options(self, scheme, fleet.size),
        }
        columns["energy"] = self._energies(shared, columns)
        rows = zip(*columns.values(), strict=True)
        return [Device(**shared, **dict(zip(columns, row, strict=True))) for row in rows]

    def _count_durations(self) -> None:
        slot_ms = self.known_slot_ms
        taken = options_of(self.scheme).keys() - {"period"}
        spans = tuple(key for key in DEVICE_SPANS if key not in taken)
        self.values = in_slots(self, spans, slot_ms)
        if isinstance(fading := self.values.get("fading"), dict):
            table = Table(fading, f"{self.place}: fading")
            self.values["fading"] = in_slots(table, FADING_SPANS, slot_ms)

    def _application(self, own: Columns) -> dict[str, Any]:
        given = [key for key in APPLICATION_KEYS if key in own.values]
        if not given:
            return {}
        if not self._setting.radio:
            self.refuse(given[0], 'needs a [radio] table, such as one with board = "pico-sx1262"')
        return {
            "program": own.text("program", own.values["program"]) if "program" in given else None,
            "values": resolve_values(own, "values"),
            "commands": resolve_values(own, "commands"),
        }

    def _energies(self, shared: dict[str, Any], columns: dict[str, list[Any]]) -> list[Any]:
        """On a [radio] board, whatever the scenario leaves out comes from the board's profile."""
        radio, slot_ms, given = self._setting.radio, self._setting.slot_ms, self._energy_values()
        if not radio or not slot_ms:
            return [resolve_energy(given, self.place, slot_ms)] * self.count
        guided = follows_calls(load_scheme(self.scheme))
        size = frame_bytes(shared.get("values", ()), bool(shared.get("commands")), guided)
        check_duty_cycle(self, radio, slot_ms, size, max(columns["arrival"]))
        mean_size = size + 2 * frames.COUNTERS / frames.COUNTERS_EVERY
        by_sleep = {
            sleeps: resolve_energy(
                timing_of(radio).energy(mean_size, radio.power_dbm, sleeps) | given,
                self.place,
                slot_ms,
            )
            for sleeps in set(columns["sleep"])
        }
        return [by_sleep[sleeps] for sleeps in columns["sleep"]]

    def _scheme(self) -> str:
        given = self.values.get("scheme", "tsra")
        if isinstance(given, type | ModuleType):
            name = name_for(given)
        elif hasattr(given, "decide"):
            self.refuse("scheme", f"give the class itself, {type(given).__name__}, not an instance")
        elif not is_users_own(name := self.text("scheme", given)):
            name = self.choice("scheme", [*SCHEMES, EXTERNAL], "tsra")
        try:
            load_scheme(name)
        except BadInput as error:
            self.refuse("scheme", str(error))
        return name

    def _check_keys(self) -> None:
        known = [*DEVICE_KEYS, *options_of(self.scheme)]
        for key in self.values:
            if key in known:
                continue
            if key in RUN_KEYS:
                self.refuse(key, "is a key of the whole run; move it above the first [[device]]")
            if takers := ", ".join(name for name in SCHEMES if key in options_of(name)):
                self.refuse(key, f"is a key of {takers}, not of {self.scheme}; remove it")
        self.allow_only(known)

    def _without_schemes_keys(self) -> Columns:
        """A key that the entry's kind of traffic needs goes to both."""
        taken = {*YIELDING_KEYS} & {*options_of(self.scheme)} - {*KEYS_OF_TRAFFIC[self.traffic]}
        values = {key: value for key, value in self.values.items() if key not in taken}
        return Columns(values, self.place, self.positions, self.seed)

    def _name(self) -> str:
        usual = (
            given.__name__ if isinstance(given := self.values.get("scheme"), type) else self.scheme
        )
        name = self.text("name", self.values.get("name", usual))
        if len(name) > MAX_NAME_LENGTH:
            self.refuse("name", f"is longer than {MAX_NAME_LENGTH} characters; shorten it")
        return name

    def _names(self) -> list[str]:
        if self._links:
            return [f"{self.name}-{self.text('links', node)}" for node in self._links.nodes]
        if "count" not in self.values:
            return [self.name]
        if isinstance(count := self.values["count"], str) and count.strip().lower() == "log":
            if not self.log:
                self.refuse("count", 'needs a log to take names from; add traffic = "log"')
            return names_in(self.log) if self.log.has_names else [self.name]
        count = self.whole("count", count, 1, MAX_DEVICES)
        return [f"{self.name}-{number}" for number in range(1, count + 1)]

    def _traffic(
        self, own: Columns, joins_at: list[int], leaves_at: list[int | None]
    ) -> dict[str, list[Any]]:
        fleet = self._fleet
        if self.traffic == "periodic":
            return periodic_traffic(own)
        if self.traffic == "log":
            ends = [min(leaves or fleet.slots, fleet.slots) for leaves in leaves_at]
            logged = [fleet.logged[name] for name in self.names]
            return logged_traffic(logged, list(map(range, joins_at, ends)))
        return random_traffic(own, self.traffic, self.index in fleet.bursting)

    def _channel(self, own: Columns) -> dict[str, list[Any]]:
        if self._links:
            return self._links.columns(self._fleet.slots, self.slot_ms("links"))
        return modelled_links(own)

    def _lifetimes(self) -> tuple[list[int], list[Any]]:
        joins_at = self.wholes("joins_at", self.values.get("joins_at", 0), 0, MAX_SLOTS)
        if "leaves_at" not in self.values:
            return joins_at, [None] * self.count
        leaves_at = self.wholes("leaves_at", self.values["leaves_at"], 1, MAX_SLOTS)
        for joins, leaves in zip(joins_at, leaves_at, strict=True):
            if leaves <= joins:
                self.refuse("leaves_at", f"{leaves} is not after joins_at; write more than {joins}")
        return joins_at, leaves_at

    def _ports(self, runs_on: str, scheme: str) -> list[Any]:
        if runs_on != "board":
            if "port" in self.values and "runs_on" not in self.values:
                self.refuse("port", 'is for boards; add runs_on = "board"')
            return [None] * self.count
        if not is_integer(load_scheme(scheme)):
            self.refuse("runs_on", f'{scheme} runs only on a host; write runs_on = "process"')
        return [self.text("port", p) for p in self.each("port", self.required("port", '"auto"'))]

    def _workers(self, runs_on: str) -> list[int]:
        size = self.whole("per_process", self.values.get("per_process", 1), 1, MAX_PER_PROCESS)
        size = size if runs_on == "process" else 1
        return [self.positions[index - index % size] for index in range(self.count)]

    def _energy_values(self) -> dict[str, Any]:
        return self._setting.energy | self.table("energy", "{ battery_mah = 220 }")
