"""What goes on the air: radio frames 2. Fields are big-endian, at these byte offsets."""

FORMAT = 2  # a change to this file or to `lines` needs a new number

TAG_BYTES = 4  # of AES-CCM, at the end of each frame and of a command

# The beacon. Nothing in it is secret but a command.
IS_BEACON = 0x80  # in its first byte, above the slot
SLOT = 0  # 28 bits
EPOCH = 4  # 3 bytes; it rises with each start of the gateway
FEEDBACK = 7  # 2 bytes: on the slot before, less MISSED
ECHO = 9  # of the frame that it acknowledges, so that an old ACK does not fit a new start
CALL = 10  # 4 bytes
COMMAND_TO = 14  # 2 bytes; this and the next three are there only with a command
COMMAND_ID = 16  # 1 to MOST_COMMAND_ID; the device's own key hides the rest
COMMAND_INDEX = 17
COMMAND_VALUE = 18  # 4 bytes
COMMAND_END = 22
BEACON_BYTES = COMMAND_TO + TAG_BYTES
COMMAND_BEACON_BYTES = COMMAND_END + 2 * TAG_BYTES
EPOCH_SLOTS = 1 << 27  # then the gateway counts a start
MOST_COMMAND_ID = 127
COMMAND_FAILED = 128  # added to the id in a frame

# A device's frame
SENDER = 0  # 3 bytes: address << GENERATION_BITS | generation, which rises with each flash
GENERATION_BITS = 13
MOST_GENERATION = (1 << GENERATION_BITS) - 1
MOST_ADDRESSES = 1024
BOOT = 3  # 2 bytes; it rises with each start of the device
MOST_BOOT = 0xFFFF
COPY = 0  # the BOOT of a board whose files were copied from another; all that it hides is zeros
PACKET = 5  # 2 bytes: its number since the start. From here on the frame is hidden.
AGE = 7  # 2 bytes: flags << AGE_BITS | age
AGE_BITS = 10
EXTRAS = 9  # in the order of their flags; then the values, and last any error's text

HAS_HINT = 1  # 4 bytes
HAS_DONE = 2  # 1 byte: the id of the last command that was carried out
HAS_COUNTERS = 4
HAS_VALUES = 8

# The counters are 2 bytes each, in this order. They wrap, and the host unwraps them.
SENT = 0  # this frame included
WITHHELD = 1  # decided on, but not sent: late, out of step, or beyond the duty cycle
AWAKE_SLOTS = 2
WAKEUPS = 3
MISSED_BEACONS = 4
REJECTED = 5  # beacons and commands that were forged, altered, replayed or a neighbour's
RADIO_FAULTS = 6
BATTERY_MV = 7  # 0 where it is not measured
WATCHDOG_BITES = 8  # starts in a row that the watchdog caused
COUNTERS = 9
COUNTERS_EVERY = 16  # packets
COUNTERS_AFTER = 4096  # slots, for a device that seldom sends

# A value's code is one of these, or FIRST_LEVEL and up. A boolean's is 0, 1 for false, or 2.
MISSING = 0
BELOW = 1
ABOVE = 2
FIRST_LEVEL = 3

MOST_VALUE_BYTES = 24
MOST_ERROR_BYTES = 48  # an error's frame has no counters
MOST_FRAME_BYTES = EXTRAS + 5 + MOST_VALUE_BYTES + MOST_ERROR_BYTES + TAG_BYTES

# What a key or a nonce is for
FOR_BEACONS = 1
FOR_FRAMES = 2
FOR_COMMANDS = 3


def get(buffer: "bytes | bytearray", at: int, size: int) -> int:
    """Read up to 30 bits, so that the result is a small int."""
    number = buffer[at] & 0x3F if size == 4 else buffer[at]
    for index in range(at + 1, at + size):
        number = number << 8 | buffer[index]
    return number


def put(buffer: bytearray, at: int, size: int, number: int) -> None:
    while size:
        size -= 1
        buffer[at + size] = number & 0xFF
        number >>= 8


def echo_of(frame: "bytes | bytearray") -> int:
    return frame[BOOT + 1] + (frame[SENDER + 2] << 4) & 0xFF
