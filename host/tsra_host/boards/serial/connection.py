"""One open port to a board, and what the board has printed on it."""

import contextlib
import re
import time
from collections.abc import Callable
from typing import Protocol, Self

import serial

from tsra_host.boards.serial import ports
from tsra_host.boards.serial.ports import PORT_ERRORS, PortName, Say
from tsra_host.errors import TsraError

KEPT_BYTES = 16_384
LONGEST_TICK_S = 0.25
SHORTEST_PATIENCE_S = 1.0


class BoardLost(TsraError):
    """The board went away, fell silent or started again. The message completes "the board"."""


class BoardUnplugged(BoardLost):
    """Its port has gone, as a USB port does at a reset."""


class SerialLike(Protocol):
    """What can stand for a port. `read` waits a few milliseconds at most.

    A `port` attribute names it. A model that keeps its own time gives that by a `now_s` method.
    """

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> object: ...


def say_nothing(text: str) -> None:
    pass


class Connection:
    def __init__(
        self, port: SerialLike, settings: PortName | None = None, say: Say = say_nothing
    ) -> None:
        """With `settings`, the port is this object's to close and to open again."""
        self.say = say
        self.device = str(getattr(port, "port", None) or "the serial port")
        self.settings = settings or PortName(self.device)
        self.heard = b""  # the end of what has come since `forget`
        self.transcript = b""  # what the board printed as it was stopped and started
        self.now_s = 0.0  # time spent listening, so that Ctrl-Z uses no patience up
        self._port = port
        self._lasting_name = ports.lasting_name(self.device) if settings else None
        self._is_closed = False
        self._matched_to = 0
        self.time_s: Callable[[], float] = getattr(port, "now_s", time.perf_counter)
        self._ticked_at = self.time_s()

    @classmethod
    def open(cls, port_name: str, say: Say = say_nothing) -> Self:
        """Open the first free port of that name, without waiting."""
        return cls(ports.open_port(port_name), PortName.parse(port_name), say)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def name(self) -> str:
        """The port as a user should type it."""
        return str(self.settings._replace(name=self.device))

    @property
    def lasting_name(self) -> str:
        """A name that finds the board again, should it come back under another."""
        return str(self.settings._replace(name=self._lasting_name or self.device))

    @property
    def patience_s(self) -> float:
        return max(SHORTEST_PATIENCE_S, self.settings.wait_s)

    def close(self) -> None:
        if self._lasting_name and not self._is_closed and isinstance(self._port, serial.SerialBase):
            self._is_closed = True
            ports.close_port(self._port)  # type: ignore[arg-type]

    def reopen(self) -> None:
        """Wait for the port to come back. Raises BadInput if it does not."""
        if not self._lasting_name:
            raise TsraError(f"{self.device} has gone")
        if not self._is_closed:
            self.close()  # a dead port held open comes back under another name
            time.sleep(ports.LOOK_AGAIN_S)
        port = ports.patiently(
            lambda: ports.open_port(self.lasting_name), self.patience_s, self.say
        )
        self._port, self.device, self._is_closed = port, str(port.port), False
        self._tick()

    def write(self, data: bytes | bytearray) -> None:
        try:
            self._open_port().write(bytes(data))
        except serial.SerialTimeoutException as error:
            with contextlib.suppress(*PORT_ERRORS):  # or closing would wait for it to drain
                self._port.reset_output_buffer()  # type: ignore[attr-defined]
            raise BoardUnplugged("was unplugged, or takes no more input") from error
        except PORT_ERRORS as error:
            raise BoardUnplugged("was unplugged") from error

    def read(self, wanted: int = 1) -> bytes:
        """Return what has come, after a short wait for `wanted` bytes."""
        try:
            port = self._open_port()
            data = port.read(max(wanted, port.in_waiting))
        except PORT_ERRORS as error:
            raise BoardUnplugged("was unplugged") from error
        self._tick()
        self.heard += data
        if len(self.heard) > KEPT_BYTES:
            self._matched_to = max(0, self._matched_to - KEPT_BYTES // 2)
            self.heard = self.heard[KEPT_BYTES // 2 :]
        return data

    def await_match(self, pattern: re.Pattern[bytes], seconds: float) -> re.Match[bytes] | None:
        """Listen until the pattern has come, after the last one that did."""
        give_up_at = self.now_s + seconds
        found = pattern.search(self.heard, self._matched_to)
        while not found and self.now_s < give_up_at:
            if self.read():
                found = pattern.search(self.heard, self._matched_to)
        if found:
            self._matched_to = found.end()
        return found

    def keep_heard(self) -> None:
        """Add what has been heard to the transcript, and forget it."""
        self.transcript = (self.transcript + self.heard)[-KEPT_BYTES:]
        self.forget()

    def forget(self) -> None:
        self.heard, self._matched_to = b"", 0

    def _open_port(self) -> SerialLike:
        if self._is_closed:
            raise OSError("the port is closed")
        return self._port

    def _tick(self) -> None:
        now = self.time_s()
        self.now_s += min(now - self._ticked_at, LONGEST_TICK_S)
        self._ticked_at = now
