"""The mote output of Contiki's simulator Cooja as a sheet. It has no header."""

import re
from collections.abc import Sequence
from typing import NoReturn

from tsra_host.errors import BadInput
from tsra_host.scenario.csv_files.sheet import Column
from tsra_host.scenario.csv_files.source import Source

_LINE = re.compile(r"\s*(\d[\d:.]*)\s+ID:(\d+)\s(.*)")
# Contiki-NG tags each line with its module. The stack's own sending is not the application's.
_SENDS = re.compile(
    r"\s*(?:\[\w+ *: *app *\]|(?![\s\[])).*\b(?:send|sending|sent)\b", re.IGNORECASE
)


def is_cooja(head: str) -> bool:
    return any(map(_LINE.match, head.splitlines()[:10]))


class CoojaSheet:
    """`sends` is the message where it says that the application sends, and otherwise empty."""

    def __init__(self, source: Source) -> None:
        self.path = str(source.path)
        self.titles = self.names = ["time", "mote", "message", "sends"]
        with source.text() as text:
            self._rows = {
                number: (*found.groups(), found[3] if _SENDS.match(found[3]) else "")
                for number, line in enumerate(text, 1)
                if (found := _LINE.match(line))
            }

    def refuse_header(self, problem: str) -> NoReturn:
        raise BadInput(f"{self.path}: {problem}")

    def columns(self, names: Sequence[str]) -> list[Column]:
        lines, rows = list(self._rows), self._rows.values()
        places = {name: self.names.index(name) for name in names}
        return [Column(self.path, n, [row[places[n]] for row in rows], lines) for n in names]
