"""MicroPython's `select`, for standard input alone."""

from tsra_emulator.sx1262 import requests
from tsra_emulator.sx1262.runtime.rig import ask

POLLIN = 1


class poll:
    def register(self, stream: object, events: int = POLLIN) -> None:
        self.ready, self.waiting = ((stream, events),), 0

    def ipoll(self, timeout: int) -> "tuple[tuple[object, int], ...]":
        """Each byte that is promised must be read before the next call."""
        self.waiting = self.waiting or ask(requests.COUNT_INPUT)
        if not self.waiting:
            return ()
        self.waiting -= 1
        return self.ready
