"""What goes on the air, and what the gateway tells the host.

A frame is an array of 16-bit little-endian words, so a field is read or written in one step.
MicroPython keeps the low 16 bits of what is stored there, and the host unwraps the counters.
"""

FORMAT = 1  # a change that older boards or hosts would misread needs a new number

WORD_BITS = 16

NETWORK = 0  # both kinds of frame start with it; their lengths tell them apart

# The beacon, which opens a slot
SLOT_LOW = 1
SLOT_HIGH = 2
FEEDBACK = 3  # on the slot before, less MISSED
BEACON_WORDS = 4

# A device's frame
ADDRESS = 1
SETUP = 2  # a checksum of what the device was flashed with
BORN = 3  # the slot at which it started afresh, and its counters from 0
PACKET = 4  # how many packets have left its queue before this one
AGE = 5
READING_LOW = 6
READING_HIGH = 7
ARRIVALS = 8
SENT = 9  # this frame included
WITHHELD = 10  # decided on, but not sent: too late, or too long after the last beacon
AWAKE_SLOTS = 11
SYNCS = 12  # times that the receiver came on only to get in step
MISSED_BEACONS = 13
IGNORED = 14  # frames of other networks, and garbage
FRAME_WORDS = 15

NO_READING = (1 << 30) - 1
MOST_DEVICES = 250

# The gateway prints a line of numbers for each slot:
#
#     @ slot outcome ignored [the frame's words from ADDRESS on] checksum
#
# The word "rival" comes before the @ if another gateway with this network's id was heard.
# The checksum is the sum of the other numbers, modulo this.
LINE_MODULUS = 9973

# Outcomes
QUIET = 0
NEW_PACKET = 1
SPOILED = 2  # a frame was sensed and did not decode: a collision or a channel error
REPEATED = 3
