"""MicroPython's raw REPL on a modelled board, in virtual time."""

from tsra_emulator.microbit.air import Air
from tsra_emulator.microbit.board import Microbit

CTRL_A, CTRL_C, CTRL_D = b"\x01", b"\x03", b"\x04"
RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
SETTLE_US = 50_000
POLL_US = 2_000


class ReplError(Exception):
    """The code raised, or the board did not answer in time."""


class Repl:
    def __init__(self, board: Microbit, air: Air | None = None) -> None:
        """Interrupt the board's program. With `air`, all of its boards run while this one does."""
        self._serial = board.serial
        self._world = air or board
        self._unread = b""
        self._world.run(max(SETTLE_US, board.booted_at_us - board.now_us))
        self._serial.write(CTRL_C)
        self._world.run(SETTLE_US)
        self._serial.write(CTRL_A)
        self._read_to(RAW_BANNER, timeout_s=5)

    def run(self, code: str, timeout_s: float = 60) -> str:
        """Run code to its end, and return what it printed."""
        self.start(code)
        return self.finish(timeout_s)

    def start(self, code: str) -> None:
        self._serial.write(code.encode() + CTRL_D)
        self._read_to(b"OK", timeout_s=5)

    def finish(self, timeout_s: float = 60) -> str:
        output, _, error = self._read_to(CTRL_D + b">", timeout_s).partition(CTRL_D)
        if error:
            raise ReplError(error.decode(errors="replace").strip())
        return output.decode(errors="replace").replace("\r\n", "\n").strip()

    def _read_to(self, ending: bytes, timeout_s: float) -> bytes:
        deadline_us = self._world.now_us + timeout_s * 1e6
        self._unread += self._serial.read()
        while ending not in self._unread:
            if self._world.now_us >= deadline_us:
                raise ReplError(f"no {ending!r} in {timeout_s} s, after {self._unread[-200:]!r}")
            self._world.run(POLL_US)
            self._unread += self._serial.read()
        text, _, self._unread = self._unread.partition(ending)
        return text
