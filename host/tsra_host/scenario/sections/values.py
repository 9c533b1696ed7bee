"""An entry's `values` and `commands`."""

from typing import Any

from tsra_firmware.link import frames
from tsra_host.scenario.model import MAX_NAME_LENGTH, Value
from tsra_host.scenario.sections.radio import value_bytes
from tsra_host.scenario.sections.table import Table, shown

EXAMPLE = '{ unit = "°C", min = -40, max = 85, step = 0.1 }'
RESERVED = ("time", "out_of_range")  # beside the values, in each message
MOST_COMMANDS = 256
# Boards have 32-bit floats, which must tell each step from the next.
MOST_FRACTIONAL_STEPS = 1 << 20
MOST_WHOLE_STEPS = 1 << 29


def resolve_values(entry: Table, key: str) -> tuple[Value, ...]:
    table = Table(entry.table(key, f"{{ level = {EXAMPLE} }}"), f"{entry.place}: {key}")
    values = tuple(_value(table, name, given) for name, given in table.values.items())
    if key == "values" and (size := value_bytes(values)) > frames.MOST_VALUE_BYTES:
        entry.refuse(
            key,
            f"they take {size} bytes, and a frame holds {frames.MOST_VALUE_BYTES}; drop some, or"
            " give them larger steps",
        )
    if len(values) > MOST_COMMANDS:
        entry.refuse(key, f"a device may have at most {MOST_COMMANDS}")
    return values


def _value(table: Table, name: str, given: Any) -> Value:
    if table.text(name, name) != name or len(name) > MAX_NAME_LENGTH or name in RESERVED:
        table.refuse(name, f"this name is taken, padded or over {MAX_NAME_LENGTH} long; change it")
    if isinstance(given, str) and given.strip().lower() in ("boolean", "bool"):
        return Value(name)
    if not isinstance(given, dict):
        table.refuse(name, f'{shown(given)} is not usable; write "boolean" or {EXAMPLE}')
    own = Table(given, f"{table.place}: {name}")
    own.allow_only(("unit", "min", "max", "step"))
    low, high = (own.number(end, own.required(end, 0), -(10**9), 10**9) for end in ("min", "max"))
    step = own.number("step", given.get("step", 1), 1e-9, 10**9)
    if high <= low:
        own.refuse("max", f"must be above min, which is {low:g}")
    steps = (high - low) / step
    if abs(steps - round(steps)) > 1e-6:
        own.refuse("step", f"misses max; write max = {low + max(round(steps), 1) * step:g}")
    is_whole = low.is_integer() and step.is_integer()
    is_too_fine = not is_whole and max(-low, high) / step > MOST_FRACTIONAL_STEPS
    if is_too_fine or steps >= MOST_WHOLE_STEPS:
        own.refuse("step", "is finer than a board's numbers are over this range; raise it")
    return Value(name, own.text("unit", given["unit"]) if "unit" in given else "", low, high, step)
