"""Prints measurements as the Markdown tables that the docs hold."""

from collections.abc import Iterable
from typing import Any

from tsra_host.studies.intervals import mean_of


def written(samples: Any, digits: int = 3) -> str:
    return mean_of(samples).written(digits)


def table(header: list[str], rows: Iterable[list[Any]]) -> None:
    lines = ("| " + " | ".join(map(str, row)) + " |" for row in (header, *rows))
    print("", next(lines), "|---" * len(header) + "|", *lines, "", sep="\n", flush=True)
