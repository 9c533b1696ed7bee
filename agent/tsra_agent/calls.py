"""The two words by which a gateway guides its devices: a beacon's call, and a frame's hint.

A call names one device, or opens the slot to those whose ticket lies in a window. A ticket is a
moment, at first that of a packet's arrival. A hint asks for the device's next call. Each word is a
small int, so four bytes on the air.
"""

from tsra_agent.stream import STREAM_WORDS

# In the memory of a scheme that declares FOLLOWS_CALLS
CALL = STREAM_WORDS  # whoever drives it puts the call here before each decision
HINT = CALL + 1  # and takes this along with each frame

NO_CALL = 0  # there is none, or the beacon was missed
NO_HINT = 0  # the sender does not follow calls

# A call is address << 2 | NAMED, or lag << LAG_SHIFT | width << WIDTH_SHIFT | SPARE or 0 | OPEN.
# One with no width is for any packet that has at most `lag` slots left.
NAMED = 2
OPEN = 1
SPARE = 2  # nobody is waiting to be named, as far as the gateway knows
WIDTH_SHIFT = 2
MOST_WIDTH = 0xFFF
LAG_SHIFT = 14  # how far the window's start is behind the end of this slot
MOST_LAG = 0xFFFF
TICKET_BITS = 6  # tickets, lags and widths count 64ths of a slot
ONE_SLOT = 1 << TICKET_BITS
THIS_SLOT = ONE_SLOT << LAG_SHIFT | ONE_SLOT << WIDTH_SHIFT | OPEN  # the call of an idle gateway

# A hint is period << PERIOD_SHIFT | delay << DELAY_SHIFT | draws << DRAWS_SHIFT | deadline code.
#   period and delay   the next packet comes a period after this one; call me that much later
#   period and POLL    my packets come at random; call me once a period
#   delay alone        another packet waits, and has about that long
DEADLINE_MASK = 63
DRAWS_SHIFT = 6  # the tickets that failed since the device's last ACK
MOST_DRAWS = 3
DELAY_SHIFT = 8  # in `delay_unit`s
DELAY_MASK = 127
POLL = DELAY_MASK
PERIOD_SHIFT = 15
MOST_PERIOD = 0x7FFF


def call_to(address: int) -> int:
    return address << 2 | NAMED


def width_of(call: int) -> int:
    return call >> WIDTH_SHIFT & MOST_WIDTH


def deadline_code(deadline: int) -> int:
    """Round a deadline down to its first four bits."""
    code = 1
    while code < DEADLINE_MASK and deadline_in(code + 1) <= deadline:
        code += 1
    return code


def deadline_in(hint: int) -> int:
    code = hint & DEADLINE_MASK
    return code if code < 8 else 8 + (code & 7) << (code >> 3) - 1


def delay_unit(hint: int) -> int:
    """Return the slots in each step of a delay, so that the longest spans most of the deadline."""
    return 1 + deadline_in(hint) // 120
