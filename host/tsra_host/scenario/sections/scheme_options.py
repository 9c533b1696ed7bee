"""A scheme's own keys. In DEFAULTS, `alpha_q16` stands for the scenario's fraction `alpha`."""

from functools import cache
from typing import Any, NamedTuple

from tsra_agent.words import ONE_Q28
from tsra_host.scenario.sections.columns import Columns
from tsra_host.schemes.table import load_scheme

_SCALES = {"_q16": 1 << 16, "_q28": 1 << 28}


class Option(NamedTuple):
    setting: str  # its name in the scheme's settings
    scale: int | None  # what stands for 1.0, if it is a fixed-point fraction
    default: Any  # in the scenario's units

    def as_setting(self, value: Any) -> Any:
        return round(value * self.scale) if self.scale else value


@cache
def options_of(scheme_name: str) -> dict[str, Option]:
    """Return the scheme's options by their scenario keys."""
    options = {}
    for setting, default in getattr(load_scheme(scheme_name), "DEFAULTS", {}).items():
        scale = _SCALES.get(setting[-4:])
        if scale:
            options[setting[:-4]] = Option(setting, scale, _shortest_fraction(default, scale))
        else:
            options[setting] = Option(setting, None, default)
    return options


def _shortest_fraction(fixed: int, scale: int) -> float:
    """Return 0.01 for 655 of 65,536: the shortest decimal that converts back to the same."""
    decimals = (round(fixed / scale, places) for places in range(12))
    return next(decimal for decimal in decimals if round(decimal * scale) == fixed)


def resolve_options(entry: Columns, scheme: str, fleet_size: int) -> list[dict[str, Any]]:
    """Return each device's options. One whose default is None has a value only if it is given."""
    columns = {}
    for key, option in options_of(scheme).items():
        if key in entry.values:
            columns[key] = _given(entry, key, option)
        elif option.default is not None:
            shares_channel = scheme == "aloha" and key == "transmit"
            columns[key] = [1 / fleet_size if shares_channel else option.default] * entry.count
    return [{key: columns[key][index] for key in columns} for index in range(entry.count)]


def _given(entry: Columns, key: str, option: Option) -> list[Any]:
    value = entry.values[key]
    if option.scale:
        fractions = entry.numbers(key, value, 0, 1)
        if not isinstance(value, dict):
            _check_resolution(entry, key, fractions, option.scale)
        return fractions
    like = value if option.default is None else option.default
    if isinstance(like, bool):
        return entry.flags(key, value)
    if isinstance(like, int):
        return entry.wholes(key, value, 0, ONE_Q28)
    if isinstance(like, float):
        return entry.numbers(key, value, 0, 10**9)
    return [entry.text(key, item) for item in entry.each(key, value)]


def _check_resolution(entry: Columns, key: str, fractions: list[float], scale: int) -> None:
    for fraction in fractions:
        fixed = round(fraction * scale)
        if 0 < fraction < 1 and fixed in (0, scale):
            entry.refuse(
                key,
                f"{fraction} would round to {fixed // scale} in the agent's integers;"
                f" keep it at least {1 / scale:.2g} away from that",
            )
