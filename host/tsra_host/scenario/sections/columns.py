"""A table that describes many devices at once: each key gives a column of values."""

from typing import Any

from tsra_host.scenario.sections.table import Table, shown
from tsra_host.scenario.seeds import uniform


class Columns(Table):
    """A value is the same for all, a list with one for each device, or a range to draw from."""

    def __init__(self, values: dict[str, Any], place: str, positions: range, seed: int) -> None:
        super().__init__(values, place)
        self.positions = positions
        self.seed = seed

    @property
    def count(self) -> int:
        return len(self.positions)

    def inner(self, key: str, example: str) -> "Columns":
        return Columns(self.table(key, example), f"{self.place}: {key}", self.positions, self.seed)

    def draws(self, purpose: str) -> list[float]:
        return [uniform(self.seed, position, purpose) for position in self.positions]

    def each(self, key: str, value: Any) -> list[Any]:
        if not isinstance(value, list):
            return [value] * self.count
        if len(value) != self.count:
            self.refuse(
                key,
                f"the list has {len(value)} values and count is {self.count}; give one value for"
                " each device, and write decimals with a point",
            )
        return value

    def numbers(self, key: str, value: Any, least: float, most: float) -> list[float]:
        if not isinstance(value, dict):
            return [self.number(key, item, least, most) for item in self.each(key, value)]
        low, high = (self.number(key, end, least, most) for end in self._ends(key, value))
        self._check_order(key, low, high)
        return [low + (high - low) * draw for draw in self.draws(key)]

    def wholes(self, key: str, value: Any, least: int, most: int) -> list[int]:
        if not isinstance(value, dict):
            return [self.whole(key, item, least, most) for item in self.each(key, value)]
        low, high = (self.whole(key, end, least, most) for end in self._ends(key, value))
        self._check_order(key, low, high)
        return [low + int((high - low + 1) * draw) for draw in self.draws(key)]

    def flags(self, key: str, value: Any) -> list[bool]:
        for item in (items := self.each(key, value)):
            if not isinstance(item, bool):
                self.refuse(key, f"{shown(item)} is not usable; write true or false")
        return items

    def _ends(self, key: str, value: dict[str, Any]) -> list[Any]:
        ends = value.get("uniform")
        if len(value) != 1 or not isinstance(ends, list) or len(ends) != 2:
            self.refuse(key, "write a range as { uniform = [low, high] }, decimals with a point")
        return ends

    def _check_order(self, key: str, low: float, high: float) -> None:
        if low > high:
            self.refuse(key, f"the range runs backwards; write [{high:g}, {low:g}]")
