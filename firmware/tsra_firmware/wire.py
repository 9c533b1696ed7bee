"""The serial frames between a bridge and a board. Both ends use these functions.

A frame is 11 printable bytes: a start mark, then base-64 digits.

    mark   kind and sign   sequence   value   checksum
     1           1             1        5        3

No frame holds a control byte, so Ctrl-C keeps its meaning and CR/LF translation changes nothing.
A mark is never a digit, so a receiver finds the next frame after any noise. The board speaks only
to answer, and repeats its last reply when a sequence number comes again.
"""

REQUEST_MARK = 0x23  # "#": a board that is at its prompt takes a request for a comment
REPLY_MARK = 0x24  # "$"
ZERO = 0x30
DIGITS = 64

KIND = 1
SEQUENCE = 2
VALUE = 3
CHECKSUM = 8
FRAME_BYTES = 11

# With these, every error in one or two digits is caught, and the products stay small ints.
CHECKSUM_PRIME = 262139
CHECKSUM_MULTIPLIER = 4093

# Replies
DONE = 0
FAILED = 1  # the board printed the exception just before

# Requests, with their values
READ = 2  # a word's place; replies with the word
SEEK = 3  # the place for the next WRITE
WRITE = 4  # a word
ALLOCATE = 5  # a length: adds the next array, full of zeros
LOAD = 6  # a scheme's key
FREE_HEAP = 7  # replies with bytes
PLATFORM = 8  # an index into sys.platform; replies with that character, or 0 at the end
STEP = 9  # ends the open slot, skips some, and decides; replies with the packet, or 0 to wait
CLOSE = 10  # as STEP, without the decision

# A packet is age << 16 | tag. A STEP's value is offered << 22 | skipped << 16 | feedback - MISSED,
# where `offered` are the timetable's packets for the slot that is reached.
HALF_BITS = 16
HALF_MASK = (1 << HALF_BITS) - 1
OFFERED_SHIFT = 22
SKIPPED_MASK = 63
MOST_OFFERED = 255

# A word's place is array << 24 | index.
INDEX_BITS = 24
INDEX_MASK = (1 << INDEX_BITS) - 1
STATUS = 0
QUEUE = 1
TRAFFIC = 2
MEMORY = 3

# The words of the status array
SCHEME_KEY = 0  # 0 from a restart until LOAD
SCHEME_LOADED = 1  # not 0 once main.py has loaded that scheme
ADDRESS = 2
CURSOR = 3
SLOT_OPEN = 4
HEAP_LOCKED = 5
REAL_TIME = 6  # 1 when every millisecond counts
LONGEST_US = 7
TOTAL_US = 8  # a two-word counter
STATUS_WORDS = 10


def put_digits(frame: bytearray, first: int, end: int, number: int) -> None:
    while end > first:
        end -= 1
        frame[end] = ZERO + (number & 63)
        number >>= 6


def get_digits(frame: bytearray, first: int, end: int, number: int) -> int:
    """Return `number` with the digits appended."""
    while first < end:
        number = number << 6 | frame[first] - ZERO
        first += 1
    return number


def checksum(frame: bytearray) -> int:
    total = 0
    for at in range(KIND, CHECKSUM):
        total = (total + frame[at]) * CHECKSUM_MULTIPLIER % CHECKSUM_PRIME
    return total


def encode(frame: bytearray, kind: int, sequence_digit: int, value: int) -> None:
    """Fill in all but the mark. `value` is any small int."""
    frame[KIND] = ZERO + 2 * kind + (value < 0)
    frame[SEQUENCE] = sequence_digit
    put_digits(frame, VALUE, CHECKSUM, value)
    put_digits(frame, CHECKSUM, FRAME_BYTES, checksum(frame))


def is_intact(frame: bytearray) -> bool:
    return get_digits(frame, CHECKSUM, FRAME_BYTES, 0) == checksum(frame)


def kind_of(frame: bytearray) -> int:
    return (frame[KIND] - ZERO) >> 1


def value_of(frame: bytearray) -> int:
    return get_digits(frame, VALUE, CHECKSUM, -(frame[KIND] & 1))
