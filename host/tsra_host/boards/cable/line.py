"""Requests to the firmware over a serial port, repeated until they are answered."""

import re
from typing import Self

from tsra_firmware import wire
from tsra_host.boards.serial import prompt
from tsra_host.boards.serial.connection import BoardLost as BoardLost
from tsra_host.boards.serial.connection import Connection
from tsra_host.errors import TsraError

RESUME = prompt.CTRL_C + prompt.CTRL_B + b"serve()\r"
REPLY = re.compile(rb"\$[0-o]{%d}" % (wire.FRAME_BYTES - 1))
EXCEPTION = re.compile(rb"\w*(?:Error|Exception)\(.*\)")

FIRST_RETRY_S = 0.1
SLOWEST_RETRY_S = 0.4
PATIENCE_S = 5.0
KEPT_NOISE_BYTES = 512


class BoardAtPrompt(BoardLost):
    """MicroPython answers, and the firmware does not."""


class BoardFailed(TsraError):
    """The firmware caught an exception. The message is what it printed."""


class Line:
    def __init__(self, port_name: str | Connection) -> None:
        self.connection = Connection.open(port_name) if isinstance(port_name, str) else port_name
        self.start_trouble: str | None = None  # why the board does not start the firmware itself
        self.retry_after_s = FIRST_RETRY_S
        self.patience_s = PATIENCE_S
        self.resumes = False  # whether to call the firmware again after a stray Ctrl-C
        self.retries = 0
        self.bytes_moved = 0
        self._sequence = 0
        self._heard = b""
        self._answered_bytes = 0  # how much of that belongs to the last request

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def device(self) -> str:
        return self.connection.device

    def close(self) -> None:
        self.connection.close()

    def ask(self, kind: int, value: int = 0, patience_s: float | None = None) -> int:
        """Return the board's answer. However often the request goes out, the board acts once."""
        self._sequence = (self._sequence + 1) % wire.DIGITS
        request = bytearray([wire.REQUEST_MARK] * wire.FRAME_BYTES)
        wire.encode(request, kind, wire.ZERO + self._sequence, value)
        patience_s, wait_s = patience_s or self.patience_s, self.retry_after_s
        waited_s = 0.0  # not the clock's time, so that Ctrl-Z does not use the patience up
        at_prompt = False
        self._heard = self._heard[self._answered_bytes :]
        self._answered_bytes = 0
        self._write(request)
        while (reply := self._await_reply(request[wire.SEQUENCE], wait_s)) is None:
            waited_s += wait_s
            at_prompt |= request[: wire.CHECKSUM] in self._heard  # only the REPL echoes
            if at_prompt and (not self.resumes or waited_s >= patience_s):
                raise BoardAtPrompt("is at MicroPython's prompt")
            if waited_s >= patience_s:
                raise BoardLost(f"did not answer for {patience_s:.3g} s")
            if at_prompt:
                self._write(RESUME)
            wait_s = max(wait_s, min(1.5 * wait_s, SLOWEST_RETRY_S))
            self.retries += 1
            self._write(request)
        if wire.kind_of(reply) == wire.FAILED:
            raise BoardFailed(self.printed_exception() or "an exception")
        return wire.value_of(reply)

    def printed_exception(self) -> str | None:
        found = EXCEPTION.search(REPLY.sub(b"", self._heard))
        return found[0].decode("ascii", "replace") if found else None

    def reach_prompt(self) -> None:
        """Interrupt whatever runs. Raise BadInput if no MicroPython prompt comes."""
        prompt.interrupt(self.connection)
        prompt.leave_raw_prompt(self.connection)

    def soft_reset(self) -> None:
        """Start main.py afresh."""
        prompt.restart(self.connection)
        self._heard, self._answered_bytes = self.connection.heard, 0

    def _await_reply(self, sequence_digit: int, wait_s: float) -> bytearray | None:
        give_up_at = self.connection.time_s() + wait_s
        while True:
            overdue = self.connection.time_s() >= give_up_at
            begun = len(self._heard) - self._heard.rfind(b"$") if b"$" in self._heard else 0
            self._read(wire.FRAME_BYTES - (begun if begun < wire.FRAME_BYTES else 0))
            for found in REPLY.finditer(self._heard):
                frame = bytearray(found[0])
                is_reply = wire.kind_of(frame) <= wire.FAILED and wire.is_intact(frame)
                if is_reply and frame[wire.SEQUENCE] == sequence_digit:
                    self._answered_bytes = found.end()
                    return frame
            if overdue:
                return None

    def _read(self, wanted: int) -> None:
        data = self.connection.read(wanted)
        self.bytes_moved += len(data)
        self._heard = self._heard[-KEPT_NOISE_BYTES:] + data

    def _write(self, data: bytes | bytearray) -> None:
        self.connection.write(data)
        self.bytes_moved += len(data)
