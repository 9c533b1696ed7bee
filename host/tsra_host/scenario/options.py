"""A scheme's own keys. In DEFAULTS, `alpha_q16` stands for the scenario's fraction `alpha`."""

from functools import cache
from typing import Any, NamedTuple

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
