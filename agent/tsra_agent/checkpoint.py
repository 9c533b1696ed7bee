"""What a scheme has learned, as bytes for flash memory or a file.

A checkpoint is "TSRA", the format's number, the length of the scheme's name, the name, each learned
word as four little-endian bytes, and a checksum of all that. In format 2 that is a little-endian
CRC-32. Format 1, which is only read, has Fletcher-16, to which 0x00 and erased flash are alike.
"""

from tsra_agent.words import Words

MAGIC = b"TSRA"
FORMAT = 2


def fletcher16(data: "bytes | bytearray") -> bytes:
    first = second = 0
    for byte in data:
        first = (first + byte) % 255
        second = (second + first) % 255
    return bytes((first, second))


def crc32(data: "bytes | bytearray") -> bytes:
    try:
        from binascii import crc32 as built_in
    except ImportError:  # small builds of MicroPython leave it out
        return crc32_by_halves(data)
    return int(built_in(data)).to_bytes(4, "little")


def crc32_by_halves(data: "bytes | bytearray") -> bytes:
    """Work in two 16-bit halves, which stay small ints."""
    high = low = 0xFFFF
    for byte in data:
        low ^= byte
        for _ in range(8):
            odd = low & 1
            low = low >> 1 | (high & 1) << 15
            high >>= 1
            if odd:
                high ^= 0xEDB8
                low ^= 0x8320
    return (low ^ 0xFFFF).to_bytes(2, "little") + (high ^ 0xFFFF).to_bytes(2, "little")


def header(scheme_name: str, version: int = FORMAT) -> bytes:
    name = bytes(scheme_name, "utf-8")
    return MAGIC + bytes((version, len(name))) + name


def pack(scheme_name: str, memory: Words, first: int) -> bytes:
    data = bytearray(header(scheme_name))
    for index in range(first, len(memory)):
        for shift in (0, 8, 16, 24):
            data.append((memory[index] >> shift) & 0xFF)
    return bytes(data) + crc32(data)


def unpack(scheme_name: str, memory: Words, first: int, data: bytes) -> None:
    """Load a checkpoint into memory. On ValueError, memory is as it was."""
    body = checked_body(bytes(data))
    expected = header(scheme_name, body[len(MAGIC)])
    at = len(expected)
    if body[:at] != expected:
        raise ValueError("checkpoint is from another scheme than " + scheme_name)
    if len(body) != at + 4 * (len(memory) - first):
        raise ValueError("checkpoint has another table size; was the deadline changed?")
    for index in range(first, len(memory)):
        signed_top = (body[at + 3] ^ 0x80) - 0x80
        memory[index] = signed_top << 24 | body[at + 2] << 16 | body[at + 1] << 8 | body[at]
        at += 4


def checked_body(data: bytes) -> bytes:
    """Return a checkpoint without its checksum."""
    if data[: len(MAGIC)] == MAGIC and len(data) > len(MAGIC) + 4:
        version = data[len(MAGIC)]
        if version > FORMAT:
            raise ValueError("checkpoint is from a newer version of the agent, or is damaged")
        if version == 2 and crc32(data[:-4]) == data[-4:]:
            return data[:-4]
        if version == 1 and fletcher16(data[:-2]) == data[-2:]:
            return data[:-2]
    raise ValueError("checkpoint is damaged, or is not a TSRA checkpoint")
