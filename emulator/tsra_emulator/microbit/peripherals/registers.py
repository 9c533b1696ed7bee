"""A block of registers."""

from collections import defaultdict
from collections.abc import Callable


class Registers:
    """Registers keep what is written, by offset, unless an action takes the access."""

    REPEATABLE: tuple[int, ...] = ()  # a polling loop may write these and still be skipped

    def __init__(self, base: int) -> None:
        self.base = base
        self.values: defaultdict[int, int] = defaultdict(int)
        self.on_read: dict[int, Callable[[], int]] = {}
        self.on_write: dict[int, Callable[[int], None]] = {}

    def reset(self) -> None:
        self.values.clear()
