"""What a scheme has learned, as bytes for flash memory or a file.

Format 1: "TSRA", the format's number, the length of the scheme's name, the name, each learned word
as four little-endian bytes, and a Fletcher-16 checksum of all that.
"""

from tsra_agent.words import Words

MAGIC = b"TSRA"
FORMAT = 1


def fletcher16(data: "bytes | bytearray") -> bytes:
    first = second = 0
    for byte in data:
        first = (first + byte) % 255
        second = (second + first) % 255
    return bytes((first, second))


def header(scheme_name: str) -> bytes:
    name = bytes(scheme_name, "utf-8")
    return MAGIC + bytes((FORMAT, len(name))) + name


def pack(scheme_name: str, memory: Words, first: int) -> bytes:
    data = bytearray(header(scheme_name))
    for index in range(first, len(memory)):
        for shift in (0, 8, 16, 24):
            data.append((memory[index] >> shift) & 0xFF)
    return bytes(data) + fletcher16(data)


def unpack(scheme_name: str, memory: Words, first: int, data: bytes) -> None:
    """Load a checkpoint into memory. On ValueError, memory is as it was."""
    if data[: len(MAGIC)] != MAGIC or fletcher16(data[:-2]) != data[-2:]:
        raise ValueError("checkpoint is damaged, or is not a TSRA checkpoint")
    if data[len(MAGIC)] != FORMAT:
        raise ValueError("checkpoint is from a newer version of the agent")
    at = len(header(scheme_name))
    if data[:at] != header(scheme_name):
        raise ValueError("checkpoint is from another scheme than " + scheme_name)
    if len(data) != at + 4 * (len(memory) - first) + 2:
        raise ValueError("checkpoint has another table size; was the deadline changed?")
    for index in range(first, len(memory)):
        signed_top = (data[at + 3] ^ 0x80) - 0x80
        memory[index] = signed_top << 24 | data[at + 2] << 16 | data[at + 1] << 8 | data[at]
        at += 4
