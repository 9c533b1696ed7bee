"""The lines between the gateway and its host. Both ends use these functions.

A line is a mark, a record and its checksum in hexadecimal, and a line feed. None holds a control
byte, so Ctrl-C keeps its meaning. A board that is at its prompt takes the host's for comments.
"""

TO_HOST = 0x40  # "@"
TO_GATEWAY = 0x23  # "#"
DIGITS = b"0123456789abcdef"
END = 0x0A

# Each record starts with its kind and the gateway's epoch.
KIND = 0
EPOCH = 1  # 3 bytes

# To the host, after each slot
STATUS = 1
SLOT = 4  # 4 bytes
NETWORK = 8  # this and the rest have 2 bytes, unless they say otherwise
DIGEST = 10
OUTCOME = 12  # 1 byte
CALL = 13  # 4 bytes
FIRST_HELD = 17  # the number of the oldest frame that the host has not stored
HELD = 19
REJECTED = 21  # frames that were forged, altered, replayed or a neighbour's
RIVALS = 23  # beacons under this network's key
RADIO_FAULTS = 25
STATUS_BYTES = 27

# To the host: an authentic frame. It has a SLOT too.
FRAME = 2
NUMBER = 8  # among the frames that are held
VERDICT = 10  # 1 byte: an outcome
STRENGTH = 11  # 1 byte, in -dBm
CONTENT = 12  # the frame, opened, and without its tag

# Outcomes
QUIET = 0
FAILED = 1
NEW = 2  # this and the next are acknowledged, and held
REPEATED = 3
STRANGER = 4  # the host has not admitted this address and generation, or it is a copy
FULL = 5

# To the gateway. Any of them lets it write some more lines.
STORED = 3  # then the number of the first frame that is not
ADMIT = 4  # then a first address, a count, and their generation or 0
COMMAND = 5  # then the fields below
TO = 4
BOOT = 6  # of the device, for which alone it is meant
LAST_SLOT = 8  # 4 bytes
LISTENS = 12  # 1 byte: 1 if it need not wait for the device's next frame
BODY = 13  # as in the beacon, from its id on
COMMAND_BYTES = 19
ARGUMENTS = 4

LONGEST_TO_GATEWAY = COMMAND_BYTES + 2


def checksum(record: "bytes | bytearray", length: int) -> int:
    total = length
    for index in range(length):
        total = (total + record[index]) * 4093 % 65521
    return total


def line_bytes(length: int) -> int:
    return 2 * length + 6


def write_line(line: bytearray, mark: int, record: "bytes | bytearray") -> None:
    line[0] = mark
    at = 1
    for byte in record:
        line[at] = DIGITS[byte >> 4]
        line[at + 1] = DIGITS[byte & 15]
        at += 2
    total = checksum(record, len(record))
    for index in range(4):
        line[at + index] = DIGITS[total >> 12 - 4 * index & 15]
    line[at + 4] = END
