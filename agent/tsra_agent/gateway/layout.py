"""The gateway's one array: a header, then a row for each address. Slots count modulo 2**28."""

CALL = 0  # of the open slot
ADDRESSES = 1
HEARD = 2  # how many devices have been
SEARCHED_AT = 3  # the last open slot
NAMED_AT = 4  # and the last other one

# The search for packets that nobody has booked. Its times are in 64ths of a slot.
LAG = 5  # how far the window's start is behind the end of the open slot
WIDTH = 6  # of the window
SPLITS = 7  # since it was fresh
IS_FIRST_HALF = 8  # 1 if it is that of a window that failed
URGENT_CALLS = 9  # still to be made before the window's next
TICKET_GAP = 10  # the mean time between tickets
FOUND_AT = 11  # the slot of the last frame in an open slot
TIGHTEST_Q4 = 12  # about the shortest deadline among such frames, in slots
USUAL_Q4 = 13  # and their mean

# The sizes of two heaps. A booked device is on one of them.
WAITING = 14  # until its appointment
READY = 15  # to be named
ROWS = 16

# A device's row. Its first two words are not its own: they are the entries of the heaps.
PLACE = 2  # twice its place on its heap, plus 1 on READY; or NOWHERE
KEY = 3  # on WAITING the slot from which it listens, and on READY its turn
EXPIRES_AT = 4  # its packet, as far as is known
HINT = 5  # its last; 0 until it is heard
TRIES = 6  # unanswered calls for this packet, plus ONE_MISS for each packet missed before it
CLOCK = 7  # runs ahead of the slot while it takes more than its share
HEARD_AT = 8
FRAMES = 9  # this and the next two count up to MOST_COUNT
UNANSWERED = 10  # calls that it had asked for, polls aside
OVERDRAWN = 11  # frames beyond its share
ROW_WORDS = 12

NOWHERE = -1
ONE_MISS = 256
MOST_COUNT = (1 << 29) - 1
