"""Short names that take the least heap and time.

Every distinct name stays on the heap, so locals borrow those of globals. Globals live in a hash
table that grows only when it is full, where each collision costs some 80 instructions.
"""

import ast
import itertools
import string
from collections.abc import Collection, Iterable, Sequence

from tsra_emulator.compiler.lifetimes import share_locals
from tsra_emulator.compiler.linker import locals_of
from tsra_emulator.compiler.syntax import names_in, rename

TABLE_SIZES = (23, 29, 37, 47, 59, 73, 97)  # those that MicroPython 1.9.2 goes through
LETTERS = string.ascii_letters
SHORT_NAMES = [*LETTERS, *map("".join, itertools.product(string.ascii_uppercase, LETTERS))]


def name_hash(name: str) -> int:
    """Return the hash that the micro:bit gives a name: djb2, in one byte that is never 0."""
    value = 5381
    for byte in name.encode():
        value = value * 33 ^ byte
    return value & 0xFF or 1


def global_names(count: int, present: Sequence[str], sizes: Iterable[int]) -> list[str]:
    """Return new names that collide least with any other, in tables of these sizes."""
    taken: dict[int, set[int]] = {size: set() for size in sizes}
    hashes = {name: name_hash(name) for name in SHORT_NAMES if name not in present}

    def occupy(value: int) -> None:
        for size, places in taken.items():
            place = value % size
            while place in places and len(places) < size:
                place = (place + 1) % size
            places.add(place)

    def collisions(name: str) -> int:
        return sum(hashes[name] % size in places for size, places in taken.items())

    for name in present:
        occupy(name_hash(name))
    names = []
    for _ in range(count):
        free = next((name for name in hashes if not collisions(name)), None)
        names.append(free or min(hashes, key=collisions))
        occupy(hashes.pop(names[-1]))
    return names


def table_sizes(least: int, most: int) -> list[int]:
    """Return the sizes that the table may have, with from `least` to `most` names in it."""
    steps = zip((0, *TABLE_SIZES), TABLE_SIZES, strict=False)
    return [size for smaller, size in steps if least <= size and smaller < most]


def name_locals(definition: ast.AST, names: dict[str, str], known: Collection[str]) -> None:
    """Rename all in a definition: its globals by `names`, its locals first to `known` names."""
    if isinstance(definition, ast.FunctionDef):
        share_locals(definition)
    own = locals_of(definition)
    used = {names.get(name, name) for name in names_in(definition) if name not in own}
    choices = dict.fromkeys([*sorted(known, key=len), *SHORT_NAMES])
    free = (name for name in choices if name not in used)
    rename(definition, names | dict(zip(own, free, strict=False)))
