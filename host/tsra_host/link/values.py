"""Named values, to and from their codes on the air."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cache

from tsra_firmware.link import frames
from tsra_host.errors import BadInput
from tsra_host.scenario.model import Value
from tsra_host.scenario.sections.table import shown

BELOW, ABOVE = "below", "above"
MARKS = {frames.MISSING: None, frames.BELOW: BELOW, frames.ABOVE: ABOVE}

Reported = bool | int | float | str | None  # text is BELOW or ABOVE, and None is unknown


def unpack(values: Sequence[Value], payload: bytes) -> dict[str, Reported]:
    bits, found = int.from_bytes(payload, "little"), {}
    for value in values:
        bits, code = divmod(bits, 1 << value.bits)
        found[value.name] = _reported(value, code)
    return found


def document_of(values: Mapping[str, Reported]) -> dict[str, object]:
    """In JSON a value that is out of range is null, and named beside the others."""
    marked = {name: value for name, value in values.items() if isinstance(value, str)}
    return {**values, **dict.fromkeys(marked), **({"out_of_range": marked} if marked else {})}


def cell_of(value: Reported) -> Reported:
    return str(value).lower() if isinstance(value, bool) else value


def columns_with(columns: Sequence[str], names: Iterable[str]) -> list[str]:
    return [*columns, *(f"values.{name}" if name in columns else name for name in names)]


def level_of(value: Value, given: object) -> int:
    """Refuses what is not exactly one of the value's levels."""
    if not value.step:
        if not isinstance(given, bool):
            raise BadInput(f"{value.name} takes true or false, not {shown(given)}")
        return int(given)
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise BadInput(f"{value.name} takes a number, not {shown(given)}")
    if not value.min <= given <= value.max:
        raise BadInput(f"{value.name} goes from {value.min:g} to {value.max:g}, not {shown(given)}")
    level = round((given - value.min) / value.step)
    if abs(given - _at_level(value, level)) > 1e-6 * value.step:
        raise BadInput(
            f"{value.name} goes in steps of {value.step:g}; the nearest to {given} is"
            f" {_at_level(value, level)}"
        )
    return level


@cache
def decimals_of(value: Value) -> int:
    places = (
        Decimal(repr(x)).normalize().as_tuple().exponent for x in (value.min, value.step or 1)
    )
    return max(0, *(-int(exponent) for exponent in places))


def _reported(value: Value, code: int) -> Reported:
    if not value.step:
        return {1: False, 2: True}.get(code)
    level = code - frames.FIRST_LEVEL
    return _at_level(value, level) if 0 <= level < value.levels else MARKS.get(code)


def _at_level(value: Value, level: int) -> float:
    return round(value.min + level * (value.step or 1), decimals_of(value) or None)
