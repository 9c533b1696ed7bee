"""A column of numbers, with a decimal point or a decimal comma."""

import re

import numpy as np
from numpy.typing import NDArray

from tsra_host.scenario.csv_files.sheet import Column

# Spaces and apostrophes only ever group thousands. \udca0 is a code page's no-break space.
_GAPS = " '\u00a0\u2009\u2019\u202f\udca0"


class Notation:
    def __init__(self, point: str, grouping: str) -> None:
        whole = rf"[1-9]\d{{0,2}}(?:[{grouping}{_GAPS}]\d{{3}})+|\d+|(?=[{point}]\d)"
        self.fits = re.compile(
            rf"[-+\u2212]?(?:{whole})(?:[{point}]\d*)?(?:[eE][-+]?\d+)?"
        ).fullmatch
        self._plain = str.maketrans(point + "\u2212", ".-", grouping + _GAPS)

    def value(self, cell: str) -> float:
        return float(cell.translate(self._plain))


POINT, COMMA = Notation(".", ","), Notation(",", ".")


def is_number(cell: str) -> bool:
    return bool(POINT.fits(cell) or COMMA.fits(cell))


def numbers_in(column: Column, least: float, most: float, unit: str = "") -> NDArray[np.float64]:
    try:
        values = np.array(list(map(float, column.cells)))
    except ValueError:
        values = np.array(list(map(_notation_of(column).value, column.cells)))
    for index in np.flatnonzero(~((least <= values) & (values <= most)))[:1]:
        column.refuse(
            column.cells[index], f"is not a number from {least:,} to {most:,} {unit}".strip()
        )
    return values


def wholes_in(column: Column, most: int) -> NDArray[np.int64]:
    values = numbers_in(column, 0, most)
    for index in np.flatnonzero(values % 1)[:1]:
        column.refuse(column.cells[index], "is not a whole number; write only digits")
    pointed = [cell for cell in column.cells if "." in cell]
    if pointed and all(COMMA.fits(cell) and POINT.fits(cell) for cell in pointed):
        _refuse_as_ambiguous(column, pointed[0])
    return values.astype(np.int64)


def _notation_of(column: Column) -> Notation:
    """One cell such as 0,5 or 1,234.5 settles what all the others mean."""
    against_point, against_comma = (
        next((cell for cell in column.cells if not notation.fits(cell)), None)
        for notation in (POINT, COMMA)
    )
    if against_point is not None and against_comma is not None:
        for cell in column.cells:
            if not is_number(cell):
                column.refuse(cell, "is not a number; correct it, or remove the row")
        column.refuse(
            against_point, f"has a decimal comma, and {against_comma} a point; use one of the two"
        )
    if against_point is None and against_comma is None:
        for cell in column.cells:
            if POINT.value(cell) != COMMA.value(cell):
                _refuse_as_ambiguous(column, cell)
    return POINT if against_point is None else COMMA


def _refuse_as_ambiguous(column: Column, cell: str) -> None:
    low, high = sorted((POINT.value(cell), COMMA.value(cell)))
    column.refuse(cell, f"could be {low:g} or {high:.0f}; write it as one of these")
