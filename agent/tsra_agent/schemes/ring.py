"""The ring of `fair`: the devices whose turns come just before this one's.

Turns go in rising order of address, and wrap round. Entry 0 is this device, and entry k has its
turn k turns earlier. Only the nearest RING_ENTRIES are kept, which is enough to count down to
one's own turn in a fleet of any size. An entry is named by the index of its first word.
"""

from tsra_agent.stream import STREAM_WORDS
from tsra_agent.words import Words

ADDRESS = STREAM_WORDS
TURN = ADDRESS + 1  # the entry whose turn it is
END = TURN + 1  # the first entry not in use
SCHEME_WORDS = END + 1  # seven words for the scheme's own use
OWN = SCHEME_WORDS + 7

DISTANCE = 0  # how far the address lies below this device's, modulo 2**30
MISSES = 1  # grows with each turn that brings no ACK
IDLENESS = 2  # grows with silent turns and falls with used ones
ENTRY_WORDS = 3

RING_ENTRIES = 32
BEYOND = OWN + RING_ENTRIES * ENTRY_WORDS  # stands for every device too far away to keep
MOST_MISSES = 96


def entry_for(memory: Words, address: int) -> int:
    """Return the address's entry, which is added if it is new and near enough."""
    distance = (memory[ADDRESS] - address) & 0x3FFFFFFF
    if memory[memory[TURN] + DISTANCE] == distance:
        return memory[TURN]
    entry = memory[END]
    while entry > OWN and memory[entry - ENTRY_WORDS + DISTANCE] >= distance:
        entry -= ENTRY_WORDS
    if entry < BEYOND and (entry == memory[END] or memory[entry + DISTANCE] != distance):
        insert(memory, entry, distance)
    return entry


def insert(memory: Words, entry: int, distance: int) -> None:
    """Make room at `entry`. A full ring forgets its farthest device."""
    index = memory[END] = min(memory[END] + ENTRY_WORDS, BEYOND)
    while index > entry + ENTRY_WORDS:
        index -= 1
        memory[index] = memory[index - ENTRY_WORDS]
    memory[entry + DISTANCE] = distance
    memory[entry + MISSES] = MOST_MISSES
    memory[entry + IDLENESS] = 0
    if memory[TURN] >= entry:
        memory[TURN] = min(memory[TURN] + ENTRY_WORDS, memory[END] - ENTRY_WORDS)


def remove(memory: Words, entry: int) -> None:
    memory[END] -= ENTRY_WORDS
    while entry < memory[END]:
        memory[entry] = memory[entry + ENTRY_WORDS]
        entry += 1


def is_outsider(memory: Words) -> bool:
    """Return whether the others keep no turn for this device."""
    return memory[OWN + MISSES] >= MOST_MISSES
