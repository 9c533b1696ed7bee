"""The trace file: compressed blocks, each of which stands or falls alone."""

import struct
import zlib
from typing import BinaryIO

import numpy as np

from tsra_agent.deadline_queue import MAX_DEADLINE
from tsra_emulator.channel.rules import DELIVERY, IDLE, OUTCOMES
from tsra_emulator.channel.trace import COLUMN_TYPES, MOST_PACKED_SLOTS, Chunk, chunk_of

MAGIC = b"TSRB"
MAGIC_WITH_CALLS = b"TSRC"
MAGIC_PACKED = b"TSRD"
_COLUMNS = {
    magic: {name: dtype for name, dtype in COLUMN_TYPES.items() if name not in lacking}
    for magic, lacking in (
        (MAGIC, ("calls", "spans")),
        (MAGIC_WITH_CALLS, ("spans",)),
        (MAGIC_PACKED, ()),
    )
}
_FRAME = struct.Struct("<4sII")  # magic, size and CRC-32 of what follows
MAX_BLOCK_BYTES = 256 << 20


class DamagedBlock(Exception):
    pass


def encode_block(chunk: Chunk) -> bytes:
    magic = MAGIC_PACKED if len(chunk.spans) else MAGIC_WITH_CALLS if len(chunk.calls) else MAGIC
    columns = [np.asarray(getattr(chunk, name), dtype) for name, dtype in _COLUMNS[magic].items()]
    head = _head_of(magic).pack(chunk.first_slot, *(column.size for column in columns))
    body = zlib.compress(b"".join([head, *(column.tobytes() for column in columns)]), 1)
    return _FRAME.pack(magic, len(body), zlib.crc32(body)) + body


def read_block(file: BinaryIO) -> Chunk | None:
    """Return the next block. At the end, or before one that is cut short, stay put: None."""
    start = file.tell()
    frame = file.read(_FRAME.size)
    if len(frame) == _FRAME.size:
        magic, size, checksum = _FRAME.unpack(frame)
        if magic not in _COLUMNS or size > MAX_BLOCK_BYTES:
            raise DamagedBlock("no block starts there")
        body = file.read(size)
        if len(body) == size:
            if zlib.crc32(body) != checksum:
                raise DamagedBlock("its checksum is wrong")
            return _decode(magic, body)
    file.seek(start)
    return None


def _head_of(magic: bytes) -> struct.Struct:
    """The first slot, and each column's length."""
    return struct.Struct(f"<Q{len(_COLUMNS[magic])}I")


def _decode(magic: bytes, body: bytes) -> Chunk:
    try:
        data = zlib.decompressobj().decompress(body, MAX_BLOCK_BYTES)
        first_slot, *lengths = _head_of(magic).unpack_from(data)
        columns, offset = {}, _head_of(magic).size
        for (name, dtype), length in zip(_COLUMNS[magic].items(), lengths, strict=True):
            columns[name] = np.frombuffer(data, dtype, length, offset)
            offset += columns[name].nbytes
        return chunk_of(first_slot, **columns)
    except (zlib.error, struct.error, ValueError) as error:
        raise DamagedBlock("its columns cannot be read") from error


def check_block(
    chunk: Chunk, first_slot: int, slots: int, devices: int, kinds: int = OUTCOMES
) -> None:
    """Raise DamagedBlock unless the chunk is consistent, and fits its run at `first_slot`."""
    deliveries = np.count_nonzero(chunk.outcomes == DELIVERY)
    consistent = (
        chunk.first_slot == first_slot
        and chunk.end_slot <= slots
        and len(chunk.counts) == len(chunk.outcomes)
        and len(chunk.timing) in (0, len(chunk.outcomes))
        and len(chunk.calls) in (0, len(chunk.outcomes))
        and (not len(chunk.spans) or _is_well_packed(chunk))
        and len(chunk.senders) == chunk.counts.sum()
        and len(chunk.winners) == len(chunk.delays) == deliveries
        and chunk.outcomes.max(initial=0) < kinds
        and chunk.delays.max(initial=0) <= MAX_DEADLINE
        and max(chunk.senders.max(initial=0), chunk.winners.max(initial=0)) < devices
        and ((chunk.lapses >= 0) & (chunk.lapses < (chunk.end_slot, devices, 8))).all()
    )
    if not consistent:
        raise DamagedBlock("it does not fit the run")


def _is_well_packed(chunk: Chunk) -> bool:
    if len(chunk.spans) != len(chunk.outcomes) or len(chunk.timing):
        return False
    is_idle = (chunk.outcomes == IDLE) & (chunk.counts == 0)
    return chunk.slots <= MOST_PACKED_SLOTS and bool(
        np.where(is_idle, chunk.spans >= 1, chunk.spans == 1).all()
    )
