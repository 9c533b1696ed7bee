"""Devices' names as they stand in other people's files."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from tsra_host.scenario.text.encoding import code_page_readings


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sort so that node-9 comes before node-10."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name))


class NameFinder:
    """Finds names whatever their letter case, form of accents or code page."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = set(names)
        self._by_folded: dict[str, set[str]] = defaultdict(set)
        for name in self._names:
            self._by_folded[folded(name)].add(name)

    def matches(self, text: str) -> set[str]:
        if text in self._names:
            return {text}
        if folded(text) in self._by_folded:
            return self._by_folded[folded(text)]
        readings = map(folded, code_page_readings(text))
        return {name for reading in readings for name in self._by_folded.get(reading, ())}
