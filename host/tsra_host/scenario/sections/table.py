"""Takes values out of one TOML table. Every complaint names the place, the key and a fix."""

import difflib
import math
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from tsra_host.errors import BadInput, is_harmless

MOST_LISTED = 30


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else ""
    return ", ".join(names[:MOST_LISTED]) + more


def suggestion(word: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(_short(word).lower(), names, n=1)
    return f"did you mean {close[0]}?" if close else f"use one of {listed(names)}"


def shown(value: Any) -> str:
    try:
        return _short(str(value).lower() if isinstance(value, bool) else repr(value))
    except (ValueError, RecursionError):  # thousands of digits, or of levels
        return "the value"


def _short(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


class Table:
    def __init__(self, values: dict[str, Any], place: str) -> None:
        self.values = values
        self.place = place

    def refuse(self, key: str, problem: str) -> NoReturn:
        raise BadInput(f"{self.place}: {_short(key)}: {problem}")

    def allow_only(self, keys: Iterable[str]) -> None:
        known = list(keys)
        for key in self.values:
            if key not in known:
                self.refuse(key, f"unknown key; {suggestion(key, known)}")

    def required(self, key: str, example: object) -> Any:
        if key not in self.values:
            self.refuse(key, f"missing; add a line such as {key} = {example}")
        return self.values[key]

    def whole(self, key: str, value: Any, least: int, most: int) -> int:
        number = self.number(key, value, least, most)
        if number != int(number):
            self.refuse(key, f"{shown(value)} is not a whole number; round it")
        return int(value)

    def number(self, key: str, value: Any, least: float, most: float) -> float:
        wanted = f"a number from {least:,} to {most:,}"
        if isinstance(value, str):
            fix = "with a decimal point and no quotes" if "," in value else "without quotes"
            self.refuse(key, f"{shown(value)} is text; write {wanted}, {fix}")
        if isinstance(value, bool) or not isinstance(value, int | float):
            self.refuse(key, f"{shown(value)} is not a number; write {wanted}")
        if not least <= value <= most:
            percent = most == 1 and 1 < value <= 100 and math.isfinite(value)
            hint = f" (for {value:g}%, write {value / 100:g})" if percent else ""
            self.refuse(key, f"{shown(value)} is out of range; write {wanted}{hint}")
        return float(value)

    def optional_number(self, key: str, least: float, most: float) -> float | None:
        return self.number(key, self.values[key], least, most) if key in self.values else None

    def table(self, key: str, example: str) -> dict[str, Any]:
        values = self.values.get(key, {})
        if not isinstance(values, dict):
            self.refuse(key, f"must be a table, such as {key} = {example}")
        return values

    def tables(self, key: str) -> list[dict[str, Any]]:
        tables = self.values.get(key, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            self.refuse(key, f"start each {key} with the line [[{key}]], with two brackets")
        return tables

    def text(self, key: str, value: Any) -> str:
        if not isinstance(value, str) or not value.strip():
            self.refuse(key, f"{shown(value)} is not usable; write some text in quotes")
        if not all(map(is_harmless, value.strip())):
            self.refuse(
                key, f"{shown(value)} holds a control character; remove it, or write / for \\"
            )
        return value.strip()

    def choice(self, key: str, choices: Iterable[str], default: str) -> Any:
        """Match a word without regard to case, or to whether it has - or _."""
        known = list(choices)
        word = self.text(key, self.values.get(key, default)).lower().replace("_", "-")
        if word not in known:
            self.refuse(key, f"{shown(self.values[key])} is unknown; {suggestion(word, known)}")
        return word
