"""Runs statements at a board's raw prompt, whatever else the board prints meanwhile."""

import ast
import re
from collections.abc import Iterator
from typing import Any

from tsra_host.boards.serial.connection import BoardLost, Connection
from tsra_host.boards.serial.diagnosis import last_words, text_of
from tsra_host.boards.serial.prompt import CTRL_D, REPLY_S

# The raw prompt has no flow control, and boards drop what their input buffer cannot hold. So a
# statement fits in that buffer, and the next waits for its end. The micro:bit's has 64 bytes.
STATEMENT_BYTES = 60
STATEMENT_S = 30.0  # erasing flash is slow
ASKINGS = 12

# A timer's output can come between any two bytes, so these leave room for it.
BANNER = rb'Type "help\(\)" for more'
ACCEPTED = re.compile(rb"(?s)(O.*?K)|" + BANNER)
ENDED = re.compile(rb"\x04([^\x04]*)\x04[^>]*>|" + BANNER)
EXCEPTION = re.compile(r"(?m)^\w*(?:Error|Exception|Interrupt)\b.*")
PIECE = re.compile(rb"<(\d+)/(\d+) ([^\r\n]*) (\d+)>")


class CutOff(BoardLost):
    """An exchange went wrong in a way that need not happen again."""


class BoardRaised(CutOff):
    def __init__(self, exception: str) -> None:
        super().__init__(f"raised {exception}")
        self.exception = exception


class Repl:
    def __init__(self, connection: Connection) -> None:
        """The board must be at its raw prompt whenever a method is called."""
        self.statement_bytes = STATEMENT_BYTES
        self._connection = connection

    def run(self, source: str) -> bytes:
        """Run code of any length, and return all that the board printed meanwhile."""
        if len(source.encode()) <= self.statement_bytes:
            return self._run_short(source)
        for statement in ("_s=b''", *self.statements("_s+=%r", source.encode())):
            self._run_short(statement)
        return self._run_short("exec(_s)")

    def ask(self, expression: str) -> Any:
        """Return the value of an expression. The board needs `tsra_firmware.files.answer`."""
        printed = self.run(f"_v={expression};answer(_v)")
        pieces: dict[int, bytes] = {}
        for _ in range(ASKINGS):
            for number, count, text, total in (found.groups() for found in PIECE.finditer(printed)):
                if sum(b"%s/%s %s" % (number, count, text)) == int(total):
                    pieces[int(number)] = text
                    if sorted(pieces) == list(range(int(count))):
                        return _literal(b"".join(pieces[at] for at in sorted(pieces)))
            printed = self.run("answer(_v)")
        raise CutOff(
            f"prints over its own answers ({last_words(PIECE.sub(b'', printed))}); stop the timer"
            " or thread that boot.py starts"
        )

    def statements(self, template: str, data: bytes) -> Iterator[str]:
        """Spread data over statements that each fit."""
        while data:
            length = self.statement_bytes
            while (excess := len(template % data[:length]) - self.statement_bytes) > 0:
                length -= (excess + 3) // 4  # a byte takes four characters at most
            yield template % data[:length]
            data = data[length:]

    def _run_short(self, statement: str) -> bytes:
        connection = self._connection
        connection.forget()
        connection.write(statement.encode() + CTRL_D)
        accepted = connection.await_match(ACCEPTED, REPLY_S)
        ended = accepted and accepted[1] and connection.await_match(ENDED, STATEMENT_S)
        if not ended or ended[1] is None:
            raise CutOff("restarted or fell silent")
        complaint = text_of(ended[1])
        if "Traceback" in complaint or "Error" in complaint:
            raise BoardRaised((EXCEPTION.findall(complaint) or ["an exception"])[-1])
        printed = connection.heard[: ended.start()]
        connection.forget()
        return printed


def _literal(text: bytes) -> Any:
    try:
        return ast.literal_eval(text.decode("utf-8", "replace"))
    except (SyntaxError, ValueError) as error:
        raise CutOff("gave an answer that cannot be read") from error
