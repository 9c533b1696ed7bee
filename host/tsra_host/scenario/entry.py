"""One [[device]] entry, which may stand for many devices."""

from typing import Any, NamedTuple

from tsra_agent.deadline_queue import MAX_DEADLINE
from tsra_agent.words import ONE_Q28
from tsra_host.errors import BadInput
from tsra_host.scenario.channel import modelled_links
from tsra_host.scenario.columns import Columns
from tsra_host.scenario.energy import resolve_energy
from tsra_host.scenario.model import (
    MAX_DEVICES,
    MAX_NAME_LENGTH,
    MAX_PER_PROCESS,
    MAX_SLOTS,
    Device,
    Energy,
)
from tsra_host.scenario.options import Option, options_of
from tsra_host.scenario.table import Table, shown
from tsra_host.scenario.traffic import (
    KEYS_OF_TRAFFIC,
    check_traffic_keys,
    periodic_traffic,
    random_traffic,
)
from tsra_host.schemes.table import SCHEMES, is_integer, is_users_own, load_scheme

# Users' schemes may be older than these keys, so a scheme's own key of the same name comes first.
YIELDING_KEYS = ("period", "phase", "jitter", "fading", "rssi_dbm", "sleep")
DEVICE_KEYS = (
    *("name", "scheme", "arrival", "deadline", "success", "count", "traffic", "reward"),
    *("feedback_loss", "joins_at", "leaves_at", "runs_on", "port", "per_process", "energy"),
    *YIELDING_KEYS,
)
RUN_KEYS = ("slots", "seed", "window", "slot_ms", "timeout_s", "nack_loss", "capture_db")


class Fleet(NamedTuple):
    """What an entry needs to know of the whole scenario."""

    size: int
    slot_ms: float | None
    energy: dict[str, Any]
    bursting: set[int]  # the indexes of the entries that a burst names


class Entry(Columns):
    def __init__(self, values: dict[str, Any], source: str, index: int, first: int, seed: int):
        name = values.get("name")
        label = f" ({shown(name)})" if isinstance(name, str) else ""
        table = Table(values, f"{source}: device {index + 1}{label}")
        count = table.whole("count", values.get("count", 1), 1, MAX_DEVICES)
        super().__init__(values, table.place, range(first, first + count), seed)
        self.index = index
        self.scheme = self._scheme()
        self._check_keys()
        self.name = self._name()

    def devices(self, fleet: Fleet) -> list[Device]:
        self._fleet = fleet
        scheme = self.scheme
        runs_on = self.choice("runs_on", ("process", "board", "remote"), "process")
        traffic = self.choice("traffic", KEYS_OF_TRAFFIC, "bernoulli")
        usual_reward = "two-level" if fleet.size <= 2 else "four-level"
        shared = {
            "entry": self.index,
            "scheme": scheme,
            "traffic": traffic,
            "reward": self.choice("reward", ("two-level", "four-level"), usual_reward),
            "runs_on": runs_on,
            "energy": self._energy(),
        }
        own = self._without_schemes_keys(traffic)
        joins_at, leaves_at = self._lifetimes()
        feedback_loss = self.values.get("feedback_loss", 0)
        columns: dict[str, list[Any]] = {
            "name": self._names(),
            **self._traffic(own, traffic),
            "deadline": self.wholes("deadline", self.required("deadline", 10), 1, MAX_DEADLINE),
            **modelled_links(own),
            "sleep": [
                own.flag("sleep", s) for s in own.each("sleep", own.values.get("sleep", False))
            ],
            "feedback_loss": self.numbers("feedback_loss", feedback_loss, 0, 1),
            "joins_at": joins_at,
            "leaves_at": leaves_at,
            "port": self._ports(runs_on, scheme),
            "worker": self._workers(runs_on),
            "options": self._options(scheme),
        }
        rows = zip(*columns.values(), strict=True)
        return [Device(**shared, **dict(zip(columns, row, strict=True))) for row in rows]

    def _scheme(self) -> str:
        name = self.text("scheme", self.values.get("scheme", "tsra"))
        if not is_users_own(name):
            name = self.choice("scheme", SCHEMES, "tsra")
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

    def _without_schemes_keys(self, traffic: str) -> Columns:
        """A key that the entry's kind of traffic needs goes to both."""
        taken = {*YIELDING_KEYS} & {*options_of(self.scheme)} - {*KEYS_OF_TRAFFIC[traffic]}
        values = {key: value for key, value in self.values.items() if key not in taken}
        return Columns(values, self.place, self.positions, self.seed)

    def _name(self) -> str:
        name = self.text("name", self.values.get("name", self.scheme))
        if len(name) > MAX_NAME_LENGTH:
            self.refuse("name", f"is longer than {MAX_NAME_LENGTH} characters; shorten it")
        return name

    def _names(self) -> list[str]:
        if "count" not in self.values:
            return [self.name]
        return [f"{self.name}-{number}" for number in range(1, self.count + 1)]

    def _traffic(self, own: Columns, traffic: str) -> dict[str, list[Any]]:
        check_traffic_keys(own, traffic)
        if traffic == "periodic":
            return periodic_traffic(own)
        return random_traffic(own, traffic, self.index in self._fleet.bursting)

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

    def _options(self, scheme: str) -> list[dict[str, Any]]:
        options = options_of(scheme)
        columns = {key: self._option(key, option, scheme) for key, option in options.items()}
        return [{key: columns[key][index] for key in options} for index in range(self.count)]

    def _option(self, key: str, option: Option, scheme: str) -> list[Any]:
        if key not in self.values:
            shares_channel = scheme == "aloha" and key == "transmit"
            return [1 / self._fleet.size if shares_channel else option.default] * self.count
        value = self.values[key]
        if option.scale:
            fractions = self.numbers(key, value, 0, 1)
            if not isinstance(value, dict):
                self._check_resolution(key, fractions, option.scale)
            return fractions
        if isinstance(option.default, bool):
            return [self.flag(key, item) for item in self.each(key, value)]
        if isinstance(option.default, int):
            return self.wholes(key, value, 0, ONE_Q28)
        if isinstance(option.default, float):
            return self.numbers(key, value, 0, 10**9)
        return [self.text(key, item) for item in self.each(key, value)]

    def _check_resolution(self, key: str, fractions: list[float], scale: int) -> None:
        for fraction in fractions:
            fixed = round(fraction * scale)
            if 0 < fraction < 1 and fixed in (0, scale):
                self.refuse(
                    key,
                    f"{fraction} would round to {fixed // scale} in the agent's integers;"
                    f" keep it at least {1 / scale:.2g} away from that",
                )

    def _energy(self) -> Energy | None:
        own = self.values.get("energy", {})
        if not isinstance(own, dict):
            self.refuse("energy", "must be a table, such as energy = { battery_mah = 220 }")
        values = self._fleet.energy | own
        return resolve_energy(values, self.place, self._fleet.slot_ms) if values else None
