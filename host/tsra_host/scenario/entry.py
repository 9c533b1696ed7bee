"""One [[device]] entry, which may stand for many devices."""

from typing import Any, NamedTuple

from tsra_agent.deadline_queue import MAX_DEADLINE
from tsra_agent.words import ONE_Q28
from tsra_host.errors import BadInput
from tsra_host.scenario.energy import resolve_energy
from tsra_host.scenario.model import (
    MAX_DEVICES,
    MAX_NAME_LENGTH,
    MAX_PER_PROCESS,
    MAX_POISSON_ARRIVAL,
    MAX_SLOTS,
    Device,
    Energy,
)
from tsra_host.scenario.options import Option, options_of
from tsra_host.scenario.seeds import uniform
from tsra_host.scenario.table import Table, shown
from tsra_host.schemes.table import SCHEMES, is_integer, is_users_own, load_scheme

DEVICE_KEYS = (
    *("name", "scheme", "arrival", "deadline", "success", "count", "traffic", "reward"),
    *("feedback_loss", "joins_at", "leaves_at", "runs_on", "port", "per_process", "energy"),
)
RUN_KEYS = ("slots", "seed", "window", "slot_ms", "timeout_s")


class Fleet(NamedTuple):
    """What an entry needs to know of the whole scenario."""

    size: int
    seed: int
    slot_ms: float | None
    energy: dict[str, Any]


class Entry(Table):
    def __init__(self, values: dict[str, Any], source: str, number: int) -> None:
        name = values.get("name")
        label = f" ({shown(name)})" if isinstance(name, str) else ""
        super().__init__(values, f"{source}: device {number}{label}")
        self.count = self.whole("count", values.get("count", 1), 1, MAX_DEVICES)

    def devices(self, fleet: Fleet, first_position: int) -> list[Device]:
        self._fleet = fleet
        self._positions = range(first_position, first_position + self.count)
        scheme = self._scheme()
        self._check_keys(scheme)
        runs_on = self.choice("runs_on", ("process", "board", "remote"), "process")
        traffic = self.choice("traffic", ("bernoulli", "poisson"), "bernoulli")
        usual_reward = "two-level" if fleet.size <= 2 else "four-level"
        shared = {
            "scheme": scheme,
            "traffic": traffic,
            "reward": self.choice("reward", ("two-level", "four-level"), usual_reward),
            "runs_on": runs_on,
            "energy": self._energy(),
        }
        most_arrival = MAX_POISSON_ARRIVAL if traffic == "poisson" else 1
        joins_at, leaves_at = self._lifetimes()
        columns: dict[str, list[Any]] = {
            "name": self._names(scheme),
            "arrival": self._numbers("arrival", self.required("arrival", 0.5), most_arrival),
            "deadline": self._wholes("deadline", self.required("deadline", 10), 1, MAX_DEADLINE),
            "success": self._numbers("success", self.values.get("success", 1), 1),
            "feedback_loss": self._numbers("feedback_loss", self.values.get("feedback_loss", 0), 1),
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

    def _check_keys(self, scheme: str) -> None:
        known = [*DEVICE_KEYS, *options_of(scheme)]
        for key in self.values:
            if key in known:
                continue
            if key in RUN_KEYS:
                self.refuse(key, "is a key of the whole run; move it above the first [[device]]")
            if takers := [name for name in SCHEMES if key in options_of(name)]:
                self.refuse(key, f"is a key of {', '.join(takers)}, not of {scheme}; remove it")
        self.allow_only(known)

    def _names(self, scheme: str) -> list[str]:
        name = self.text("name", self.values.get("name", scheme))
        if len(name) > MAX_NAME_LENGTH:
            self.refuse("name", f"is longer than {MAX_NAME_LENGTH} characters; shorten it")
        if "count" not in self.values:
            return [name]
        return [f"{name}-{number}" for number in range(1, self.count + 1)]

    def _each(self, key: str, value: Any) -> list[Any]:
        if not isinstance(value, list):
            return [value] * self.count
        if len(value) != self.count:
            self.refuse(
                key,
                f"the list has {len(value)} values and count is {self.count}; give one value for"
                " each device, and write decimals with a point",
            )
        return value

    def _numbers(self, key: str, value: Any, most: float) -> list[float]:
        if not isinstance(value, dict):
            return [self.number(key, item, 0, most) for item in self._each(key, value)]
        ends = value.get("uniform")
        if len(value) != 1 or not isinstance(ends, list) or len(ends) != 2:
            self.refuse(key, "write a range as { uniform = [low, high] }, decimals with a point")
        low, high = (self.number(key, end, 0, most) for end in ends)
        if low > high:
            self.refuse(key, f"the range runs backwards; write [{high:g}, {low:g}]")
        return [low + (high - low) * uniform(self._fleet.seed, at, key) for at in self._positions]

    def _wholes(self, key: str, value: Any, least: int, most: int) -> list[int]:
        return [self.whole(key, item, least, most) for item in self._each(key, value)]

    def _lifetimes(self) -> tuple[list[int], list[Any]]:
        joins_at = self._wholes("joins_at", self.values.get("joins_at", 0), 0, MAX_SLOTS)
        if "leaves_at" not in self.values:
            return joins_at, [None] * self.count
        leaves_at = self._wholes("leaves_at", self.values["leaves_at"], 1, MAX_SLOTS)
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
        return [self.text("port", p) for p in self._each("port", self.required("port", '"auto"'))]

    def _workers(self, runs_on: str) -> list[int]:
        size = self.whole("per_process", self.values.get("per_process", 1), 1, MAX_PER_PROCESS)
        size = size if runs_on == "process" else 1
        return [self._positions[index - index % size] for index in range(self.count)]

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
            fractions = self._numbers(key, value, 1)
            if not isinstance(value, dict):
                self._check_resolution(key, fractions, option.scale)
            return fractions
        if isinstance(option.default, bool):
            if not isinstance(value, bool):
                self.refuse(key, f"{shown(value)} is not usable; write true or false")
            return [value] * self.count
        if isinstance(option.default, int):
            return self._wholes(key, value, 0, ONE_Q28)
        if isinstance(option.default, float):
            return self._numbers(key, value, 10**9)
        return [self.text(key, item) for item in self._each(key, value)]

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
