"""How a fleet lies in memory for compiled code.

All device state is one pool of 32-bit words. It starts with a row for each device, which gives the
byte offsets of that device's arrays from the start of the row.
"""

INDEX, ADDRESS, STATE, GUIDED, MEMORY, QUEUE, TRAFFIC, HEARING = range(8)
ROW_WORDS = 8
ROW_BYTES = 4 * ROW_WORDS

# A device's STATE
STEPPED = 1  # in every slot in which it is present
DORMANT = 2  # a sleeper that costs nothing until its timetable brings a packet

# The fleet's header, in 64-bit words. Names that end in _AT hold addresses.
ROWS_AT = 0
GROUPS_AT = 1
GROUPS = 2
SOURCES_AT = 3
AGENDA_AT = 4  # a binary heap of slot << SOURCE_BITS | source, then END_OF_AGENDA
SOURCES = 5
RISEN_AT = 6  # the rising indices of the devices that could be dormant and are not
RISEN = 7
STEADY = 8  # how many devices are present and cannot be dormant
SENT = 9  # these two are the lengths of the last chunk's columns
WON = 10
CALL = 11  # in the beacon of the slot to be opened
GATEWAY_AT = 12  # or 0 if no calls are made
TELL_GATEWAY_AT = 13
LIVES_AT = 14  # for each device, its first slot and the first without it
ROWS_FILLED = 15  # of the last chunk
HEADER_WORDS = 16

# A group is neighbours that share a scheme, and either all can be dormant or all are present.
STEP_AT = 0
FIRST_ROW_AT = 1
STEPPED_DEVICES = 2  # all of them, or 0 if they can be dormant
END = 3  # the index after its last device's
GROUP_WORDS = 4

NEXT_GAP_AT, WORDS_AT, OWNER = range(3)
SOURCE_WORDS = 3

SOURCE_BITS = 22
LAST_SLOT = (1 << 63 - SOURCE_BITS) - 1
END_OF_AGENDA = (1 << 63) - 1

# What a step does: give the open slot's feedback, and then take the next slot's decisions.
CLOSE_SLOT = 1
OPEN_SLOT = 2
