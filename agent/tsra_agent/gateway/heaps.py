"""Two binary heaps of rows, in which a row can be found and taken out."""

from tsra_agent.gateway.layout import KEY, NOWHERE, PLACE, ROW_WORDS, ROWS, WAITING
from tsra_agent.words import Words, since


def row_at(gateway: Words, heap: int, place: int) -> int:
    return gateway[ROWS + place * ROW_WORDS + heap - WAITING]


def put(gateway: Words, heap: int, place: int, row: int) -> None:
    gateway[ROWS + place * ROW_WORDS + heap - WAITING] = row
    gateway[row + PLACE] = 2 * place + heap - WAITING


def is_before(gateway: Words, row: int, other: int) -> bool:
    return since(gateway[row + KEY], gateway[other + KEY]) < 0


def push(gateway: Words, heap: int, row: int) -> None:
    gateway[heap] += 1
    settle(gateway, heap, gateway[heap] - 1, row)


def remove(gateway: Words, row: int) -> None:
    """Take a row off whichever heap it is on, if any."""
    if gateway[row + PLACE] != NOWHERE:
        heap, place = WAITING + (gateway[row + PLACE] & 1), gateway[row + PLACE] >> 1
        gateway[row + PLACE] = NOWHERE
        gateway[heap] -= 1
        if place < gateway[heap]:
            settle(gateway, heap, place, row_at(gateway, heap, gateway[heap]))


def settle(gateway: Words, heap: int, place: int, row: int) -> None:
    """Put a row into a gap, and move it up or down to where it belongs."""
    while place and is_before(gateway, row, row_at(gateway, heap, place - 1 >> 1)):
        put(gateway, heap, place, row_at(gateway, heap, place - 1 >> 1))
        place = place - 1 >> 1
    while 2 * place + 1 < gateway[heap]:
        child = 2 * place + 1
        if child + 1 < gateway[heap] and is_before(
            gateway, row_at(gateway, heap, child + 1), row_at(gateway, heap, child)
        ):
            child += 1
        if not is_before(gateway, row_at(gateway, heap, child), row):
            break
        put(gateway, heap, place, row_at(gateway, heap, child))
        place = child
    put(gateway, heap, place, row)
