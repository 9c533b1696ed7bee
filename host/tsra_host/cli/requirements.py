"""`--require`: a figure of a run, an entry or a device, held against a number."""

import operator
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from tsra_host.errors import BadInput

RELATIONS = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
}
# Figures that only some runs have. In the others they are unknown, which is no misspelling.
OPTIONAL_GROUPS = ("timing", "calls", "radio", "board", "gateway", "energy_estimate")
ESTIMATES = ("mean_ma", "mj_per_delivery", "battery_days")

_FORM = re.compile(
    r"(.+?)(>=|<=|==|!=|>|<)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(%?)",
    re.ASCII | re.IGNORECASE,
)


class Requirement(NamedTuple):
    text: str
    figure: str  # perhaps after a name and a dot
    relation: str
    bound: float

    def miss_in(self, summary: Mapping[str, Any]) -> str | None:
        value = self._value_in(summary)
        if value is None:
            return f"{self.text}, but {self.figure} is unknown"
        if RELATIONS[self.relation](value, self.bound):
            return None
        short = f"{value:.6g}"  # unless rounding would make it look as if it were met
        shown = value if RELATIONS[self.relation](float(short), self.bound) else short
        return f"{self.text}, but {self.figure} is {shown}"

    def _value_in(self, summary: Mapping[str, Any]) -> Any:
        from tsra_host.scenario.sections.table import suggestion

        # An entry comes after a lone device of its name, and so has the last word.
        rows = [
            ("", summary),
            *(
                (f"{row['name']}.", row)
                for row in (*summary["devices"], *summary.get("entries", ()))
            ),
        ]
        owners = [(front, row) for front, row in rows if self.figure.startswith(front)]
        figures: dict[str, Any] = {}
        for front, row in owners:
            figures |= _figures_in(row, front)
            if "entry" in row:
                figures |= {
                    front + key: (row.get("energy_estimate") or {}).get(key) for key in ESTIMATES
                }
        if self.figure in figures:
            return figures[self.figure]
        for group in (f"{front}{name}." for front, _ in owners for name in OPTIONAL_GROUPS):
            if self.figure.startswith(group) and not any(key.startswith(group) for key in figures):
                return None
        if len(owners) == 1 and "." in self.figure:
            key = self.figure.rpartition(".")[2]
            figures |= {front + key: None for front, _ in rows[1:]}
        raise BadInput(
            f"--require {self.text}: there is no such figure; {suggestion(self.figure, figures)}"
        )


def parse_requirement(text: str) -> Requirement:
    found = _FORM.fullmatch(text.strip())
    if not found or re.search(r"[<>=]=|\s[<>]\s", found[1]):
        raise BadInput(
            f"--require {text}: write one figure, one of {' '.join(RELATIONS)} and a number, in"
            ' quotes, such as "on_time >= 0.99" or "door.delay_p99 < 20"'
        )
    bound = float(Decimal(found[3]) / (100 if found[4] else 1))
    return Requirement(text.strip(), found[1].strip(), found[2], bound)


def _figures_in(row: Mapping[str, Any], front: str) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from _figures_in(value, f"{front}{key}.")
        elif value is None or isinstance(value, int | float):
            yield front + key, value
