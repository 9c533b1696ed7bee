"""A modelled board's serial port as pyserial's would be, with waits in virtual time."""

from typing import Any, Protocol

WAIT_US = 2_000


class World(Protocol):
    @property
    def now_us(self) -> float: ...
    def run(self, duration_us: float) -> None: ...


class Cable:
    port = "the modelled micro:bit"

    def __init__(self, board: Any, air: World | None = None) -> None:
        """The board runs while a read waits; with `air`, all of its boards do."""
        self._serial = board.serial
        self._world: World = air or board
        self._unread = bytearray()

    def now_s(self) -> float:
        return self._world.now_us / 1e6

    @property
    def in_waiting(self) -> int:
        self._unread += self._serial.read()
        return len(self._unread)

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, size: int = 1) -> bytes:
        """Return up to `size` bytes, after a short wait if there are none."""
        if not self.in_waiting:
            self._world.run(WAIT_US)
        data = bytes(self._unread[: min(size, self.in_waiting)])
        del self._unread[:size]
        return data
