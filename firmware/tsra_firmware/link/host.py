"""The gateway's side of the serial line. It holds each frame until the host has stored it.

Output that nobody reads stalls a board, so it writes only so many lines for each that it is sent.
"""

import gc
from array import array

from tsra_firmware.link import lines, settings
from tsra_firmware.link.frames import get, put
from tsra_firmware.link.port import read_byte, write

LINES_EARNED = 40
FRAMES_IN_A_SLOT = 3
RESEND_SLOTS = 8
BYTES_IN_A_SLOT = 200
MOST_COMMANDS = 32
FEW_HELD = 50
SPARE_BYTES = 12000

CREDIT = 0  # lines
FIRST_HELD = 1
TOLD = 2  # how many of the held frames
WAITED = 3  # slots since the host last stored one
DIGITS = 4  # of the line that is coming in; -1 between lines
talk = array("i", [0, 0, 0, 0, -1])

held = []  # type: list[bytearray]
strangers = []  # type: list[bytearray]  # told once, if the host listens
admitted = array("H", [0] * settings.ADDRESSES)  # the generation for each address
commands = {}  # type: dict[int, bytes]  # by address
status = bytearray(lines.STATUS_BYTES)
status_line = bytearray(lines.line_bytes(lines.STATUS_BYTES))
incoming = bytearray(lines.LONGEST_TO_GATEWAY)


def is_full() -> bool:
    """Long frames may fill the heap first. Asking for that takes time."""
    return len(held) >= settings.MOST_HELD or (len(held) > FEW_HELD and gc.mem_free() < SPARE_BYTES)


def hold(record: bytearray) -> None:
    put(record, lines.NUMBER, 2, talk[FIRST_HELD] + len(held))
    held.append(record)


def tell(record: bytearray) -> None:
    if talk[CREDIT]:
        talk[CREDIT] -= 1
        line = status_line if record is status else bytearray(lines.line_bytes(len(record)))
        lines.write_line(line, lines.TO_HOST, record)
        write(line)


def report() -> None:
    """Tell of the frames that the host lacks, and then of the slot."""
    talk[WAITED] = talk[WAITED] + 1 if talk[TOLD] else 0
    if talk[WAITED] > RESEND_SLOTS:
        talk[TOLD] = talk[WAITED] = 0
    for _ in range(min(FRAMES_IN_A_SLOT, len(held) - talk[TOLD], talk[CREDIT])):
        tell(held[talk[TOLD]])
        talk[TOLD] += 1
    while strangers:
        tell(strangers.pop())
    put(status, lines.FIRST_HELD, 2, talk[FIRST_HELD])
    put(status, lines.HELD, 2, len(held))
    tell(status)


def listen() -> None:
    for _ in range(BYTES_IN_A_SLOT):
        byte = read_byte()
        if byte < 0:
            return
        digits, talk[DIGITS] = talk[DIGITS], -1
        digit = byte - 48 if 48 <= byte <= 57 else byte - 87 if 97 <= byte <= 102 else -1
        if byte == lines.TO_GATEWAY:
            talk[DIGITS] = 0
        elif digit >= 0 and 0 <= digits < 2 * lines.LONGEST_TO_GATEWAY:
            incoming[digits >> 1] = incoming[digits >> 1] << 4 & 0xF0 | digit
            talk[DIGITS] = digits + 1
        elif byte == lines.END and digits >= 2 * lines.ARGUMENTS + 8 and not digits & 1:
            length = (digits >> 1) - 2
            if get(incoming, length, 2) == lines.checksum(incoming, length):
                obey(length)


def obey(length: int) -> None:
    talk[CREDIT] = LINES_EARNED
    if get(incoming, lines.EPOCH, 3) != get(status, lines.EPOCH, 3):
        return
    kind, first = incoming[lines.KIND], get(incoming, lines.ARGUMENTS, 2)
    if kind == lines.STORED:
        release(first - talk[FIRST_HELD] & 0xFFFF)
    elif kind == lines.ADMIT and length == lines.ARGUMENTS + 6:
        generation = get(incoming, lines.ARGUMENTS + 4, 2)
        end = min(first + get(incoming, lines.ARGUMENTS + 2, 2), settings.ADDRESSES)
        for address in range(first, end):
            admitted[address] = generation
    elif kind == lines.COMMAND and length == lines.COMMAND_BYTES and has_room_for(first):
        commands[first] = bytes(incoming)


def has_room_for(address: int) -> bool:
    return address < settings.ADDRESSES and (address in commands or len(commands) < MOST_COMMANDS)


def release(stored: int) -> None:
    if 0 < stored <= len(held):
        for _ in range(stored):
            held.pop(0)
        talk[FIRST_HELD] = talk[FIRST_HELD] + stored & 0xFFFF
        talk[TOLD], talk[WAITED] = max(talk[TOLD] - stored, 0), 0
