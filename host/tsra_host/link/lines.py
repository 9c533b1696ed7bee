"""Reads and writes the gateway's lines. `tsra_firmware.link.lines` has their format."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from tsra_agent.words import LOW_28_BITS
from tsra_firmware.link import frames, lines

LINE = re.compile(rb"@((?:[0-9a-f]{2}){14,120})\r?\n")
COMPLAINT = re.compile(rb"tsra error: ([ -~]+)\r?\n")
LONGEST_LINE_BYTES = 250
STATUS = struct.Struct(">IIHHBI5H")  # the first word holds the kind and the epoch
FRAME = struct.Struct(">IIHBB3sHHH")
COUNTERS = struct.Struct(f">{frames.COUNTERS}H")
WRAP = 1 << 16  # of every counter and number in a line
EPOCH_MASK = 0xFFFFFF


class Status(NamedTuple):
    epoch: int
    slot: int
    network: int
    digest: int
    outcome: int
    call: int
    first_held: int
    held: int
    rejected: int
    rivals: int
    radio_faults: int


class Frame(NamedTuple):
    epoch: int
    slot: int
    number: int
    verdict: int
    rssi_dbm: int
    address: int
    generation: int
    boot: int
    packet: int
    age: int
    done: int | None
    counters: tuple[int, ...] | None
    has_values: bool
    rest: bytes  # the values, then any error's text


def parse_record(record: bytes) -> Status | Frame | None:
    """Return None for anything but an intact record with its checksum."""
    length = len(record) - 2
    if length < 1 or lines.checksum(record, length) != int.from_bytes(record[length:]):
        return None
    if record[lines.KIND] == lines.STATUS and length == STATUS.size:
        head, *fields = STATUS.unpack_from(record)
        status = Status(head & EPOCH_MASK, *fields)
        return status if status.slot <= LOW_28_BITS and status.outcome <= lines.FULL else None
    if record[lines.KIND] == lines.FRAME and length >= FRAME.size:
        return _frame_in(record[:length])
    return None


def _frame_in(record: bytes) -> Frame | None:
    head, slot, number, verdict, strength, sender, boot, packet, terms = FRAME.unpack_from(record)
    flags, age = divmod(terms, 1 << frames.AGE_BITS)
    done_at = FRAME.size + (4 if flags & frames.HAS_HINT else 0)
    counters_at = done_at + (1 if flags & frames.HAS_DONE else 0)
    rest_at = counters_at + (COUNTERS.size if flags & frames.HAS_COUNTERS else 0)
    if rest_at > len(record):
        return None
    address, generation = divmod(int.from_bytes(sender), 1 << frames.GENERATION_BITS)
    return Frame(
        *(head & EPOCH_MASK, slot, number, verdict, -strength),
        *(address, generation, boot, packet, age),
        done=record[done_at] if flags & frames.HAS_DONE else None,
        counters=COUNTERS.unpack_from(record, counters_at) if rest_at > counters_at else None,
        has_values=flags & frames.HAS_VALUES != 0,
        rest=record[rest_at:],
    )


def line_of(mark: int, record: bytes) -> bytes:
    checksum = lines.checksum(record, len(record))
    return b"%c%s%04x\n" % (mark, record.hex().encode(), checksum)


def to_gateway(kind: int, epoch: int, layout: str, *fields: int) -> bytes:
    return line_of(lines.TO_GATEWAY, struct.pack(f">I{layout}", kind << 24 | epoch, *fields))


class LineReader:
    def __init__(self) -> None:
        self.complaint: str | None = None  # the gateway's own, since its last record
        self._unfinished = b""

    def feed(self, data: bytes) -> Iterator[Status | Frame]:
        whole, end, rest = (self._unfinished + data).rpartition(b"\n")
        self._unfinished = rest[-LONGEST_LINE_BYTES:]
        if complaints := COMPLAINT.findall(whole + end):
            self.complaint = complaints[-1].decode()
        for text in LINE.findall(whole + end):
            if record := parse_record(bytes.fromhex(text.decode())):
                self.complaint = None
                yield record
