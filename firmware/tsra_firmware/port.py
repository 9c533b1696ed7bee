"""The serial port of most boards: the one that the REPL uses.

The flasher puts an adapter from `ports` in this module's place where a board needs one. Frames are
printable, so the text streams will do, and builds without `.buffer` work too.
"""

import sys

received = bytearray(1)  # a longer read would block until it was full


def read_byte() -> int:
    sys.stdin.readinto(received)  # type: ignore[misc]
    return received[0]


def write(frame: bytearray) -> None:
    sys.stdout.write(frame)  # type: ignore[call-overload]
