"""How `timely` shares a busy channel: the devices heard lately take turns.

An address stands for one bit of a table, by its remainders after 17 and 13, and turns go in the
table's order. Each bit has a twin in the word's upper half. An ACK sets both, and every EPOCH slots
the upper half replaces the lower, so listeners soon hold the same table whatever they once missed.
"""

from tsra_agent.deadline_queue import SLOT
from tsra_agent.feedback import FAILED, IDLE, UNHEARD
from tsra_agent.schemes.beat import BEAT_END
from tsra_agent.stream import draw
from tsra_agent.words import ONE_Q16, Words

ROWS = 17
COLUMNS = 13
LOWER_HALF = (1 << COLUMNS) - 1
BOTH_HALVES = (1 << COLUMNS) + 1

OWN_ROW = BEAT_END
OWN_BIT = OWN_ROW + 1
ROW = OWN_BIT + 1  # whose turn it is
BIT = ROW + 1
STRAYS = BIT + 1  # ACKs out of turn and missed feedback, since the last ACK in turn
CREDIT = STRAYS + 1  # earned by silent turns, and spent on retries
RETRYING = CREDIT + 1
HEARD = RETRYING + 1
TURNS_END = HEARD + ROWS

EPOCH = 1024  # a power of two, so the slot number's wrap does not show
LOST = 8  # strays, after which the turn stands still until an ACK shows whose it is
RETRY_COST = 2
MOST_CREDIT = 16
AMPLE_CREDIT = 12
URGENT = 8  # slots left
OPEN_EVERY = 61  # slots; a prime, so that it does not keep falling on one device's turn
ODDS_STEPS = 7  # outsiders do not know their number, so their odds cycle from 1 to 1/64


def claims_turn(memory: Words, slot: int, lead: int) -> bool:
    """Send in one's own turn. While many turns go unused, an urgent packet may cut into another's.

    That is also how an outsider gets heard. On a fuller channel it has the open slots instead.
    """
    roomy = memory[CREDIT] >= AMPLE_CREDIT
    if not roomy and slot % OPEN_EVERY == 0:
        if memory[memory[OWN_ROW]] & memory[OWN_BIT]:
            return False
        return draw(memory) < ONE_Q16 >> slot % ODDS_STEPS
    if memory[ROW] == memory[OWN_ROW] and memory[BIT] == memory[OWN_BIT]:
        return True
    return roomy and lead <= URGENT and not memory[RETRYING] and draw(memory) < ONE_Q16 // 2


def note_winner(memory: Words, winner: int) -> None:
    row = HEARD + winner % ROWS
    bit = 1 << winner % COLUMNS
    memory[row] |= bit * BOTH_HALVES
    # One ACK out of turn may be a device that cut in. A second means that this one is out of step.
    if memory[STRAYS] or (row == memory[ROW] and bit == memory[BIT]):
        memory[ROW] = row
        memory[BIT] = bit
        memory[STRAYS] = 0
    else:
        memory[STRAYS] = 1


def forget_the_silent(memory: Words, queue: Words) -> None:
    if queue[SLOT] & (EPOCH - 1) == 0:
        for row in range(HEARD, TURNS_END):
            memory[row] >>= COLUMNS


def end_turn(memory: Words, heard: int) -> None:
    """A NACK earns the turn another slot, if the channel has slots to spare."""
    if heard <= IDLE:  # or EMPTY_HALF, which is silence too
        memory[CREDIT] = min(memory[CREDIT] + 1, MOST_CREDIT)
    elif heard == UNHEARD:
        memory[STRAYS] = min(memory[STRAYS] + 1, LOST)
    memory[RETRYING] = 0
    if heard == FAILED and memory[CREDIT] >= RETRY_COST:
        memory[CREDIT] -= RETRY_COST
        memory[RETRYING] = 1
    elif memory[STRAYS] < LOST:
        pass_turn(memory)


def pass_turn(memory: Words) -> None:
    row = memory[ROW]
    later = memory[row] & LOWER_HALF & -2 * memory[BIT]
    while not later:
        row = row + 1 if row < TURNS_END - 1 else HEARD
        later = memory[row] & LOWER_HALF
        if row == memory[ROW]:
            break
    memory[ROW] = row
    memory[BIT] = later & -later
