"""Fair access: devices take turns in the order of their addresses, which they learn from ACKs.

An ACK names its winner, so it both admits that device to the ring and shows whose turn it was.
Outsiders contend in open slots, and a device that goes long without an ACK is an outsider again.
docs/choosing-a-scheme.md explains the rules and measures them.
"""

from tsra_agent.deadline_queue import SLOT
from tsra_agent.feedback import FAILED, IDLE, UNHEARD
from tsra_agent.schemes.ring import (
    ADDRESS,
    BEYOND,
    END,
    ENTRY_WORDS,
    IDLENESS,
    MISSES,
    MOST_MISSES,
    OWN,
    SCHEME_WORDS,
    TURN,
    entry_for,
    is_outsider,
    remove,
)
from tsra_agent.stream import draw, load_stream
from tsra_agent.words import ONE_Q16, Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INTEGER = True
DEFAULTS = {}  # type: dict[str, int]

SECOND_SLOT = SCHEME_WORDS  # 1 while a turn is in its second slot
LAST_WINNER = SECOND_SLOT + 1
SURPRISED = LAST_WINNER + 1  # 1 if the last ACK came from far out of turn
OPEN = SURPRISED + 1  # the silent slots that it takes to end this spell of open slots
ODDS = OPEN + 1  # the chance of sending when contending, q16
QUIET = ODDS + 1  # the recent share of silent slots, q16

OPEN_EVERY = 64  # a power of two, so the slot number's wrap does not show
MOST_OPEN = 32
LULL_Q16 = 36000  # 55% silence: turns are wasted on this little traffic, so anyone may contend
NEAR = 3 * ENTRY_WORDS
LIGHT = 16  # the idleness of a device that leaves over a third of its turns silent


def decide(memory: Words, queue: Words) -> bool:
    opened = is_open(memory)
    if memory[TURN] == OWN and not opened:
        return True
    contends = (opened and is_outsider(memory)) or memory[QUIET] > LULL_Q16
    return contends and draw(memory) < memory[ODDS]


def is_open(memory: Words) -> bool:
    return memory[OPEN] > 0 or (memory[END] == OWN + ENTRY_WORDS and is_outsider(memory))


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    opened = is_open(memory)
    if opened or memory[QUIET] > LULL_Q16:
        adapt_odds(memory, observation)
    memory[QUIET] += ((observation == IDLE) * ONE_Q16 - memory[QUIET]) >> 5
    if not opened:
        end_turn_slot(memory, observation, winner)
    elif winner >= 0:
        memory[entry_for(memory, winner) + MISSES] = 0
        memory[OPEN] = 8  # where one has joined, more may be waiting
    elif observation != FAILED:
        memory[OPEN] = max(0, memory[OPEN] - 1)
    if memory[TURN] < OWN + is_outsider(memory):
        memory[TURN] = memory[END] - ENTRY_WORDS
    memory[LAST_WINNER] = winner
    phase = queue[SLOT] & (OPEN_EVERY - 1)
    if phase == 0 or phase == MOST_OPEN:
        memory[OPEN] = phase == 0


def adapt_odds(memory: Words, observation: int) -> None:
    """Steer the contenders towards one sender a slot."""
    odds = memory[ODDS]
    if observation == IDLE:
        memory[ODDS] = min(ONE_Q16, odds + (odds >> 2) + 4)
    elif observation == FAILED:
        memory[ODDS] = odds - (3 * odds >> 4)


def end_turn_slot(memory: Words, observation: int, winner: int) -> None:
    """Give the turn a second slot, or pass it on.

    A good channel earns a second slot: an ACK in two turns running. So does a device with little
    traffic after a NACK, since it is known to hold a packet and would otherwise lose its share.
    """
    if winner >= 0:
        entry = entry_for(memory, winner)
        again = entry < BEYOND and memory[entry + MISSES] == 0 and winner != memory[LAST_WINNER]
        memory[entry + MISSES] = 0
        # One stray ACK may be a legacy device's. Two running mean that this device is out of step.
        surprised = abs(entry - memory[TURN]) > NEAR
        if memory[SURPRISED] or not surprised:
            memory[TURN] = entry
        else:
            again = False
        memory[SURPRISED] = surprised
    else:
        light = memory[memory[TURN] + IDLENESS] >= LIGHT
        again = observation == FAILED and light and not memory[SECOND_SLOT]
    turn = memory[TURN]
    if observation != UNHEARD and not memory[SECOND_SLOT]:
        # A counter that saturates, so that devices that heard different things come to agree.
        idleness = memory[turn + IDLENESS] + (2 if observation == IDLE else -1)
        memory[turn + IDLENESS] = max(0, min(idleness, 2 * LIGHT - 1))
        memory[turn + MISSES] += (winner < 0) + (observation == IDLE)
        if memory[turn + MISSES] >= MOST_MISSES:
            again = False
            if turn != OWN:
                remove(memory, turn)
    memory[SECOND_SLOT] = again
    if not again:
        memory[TURN] = turn - ENTRY_WORDS


def create(settings: "dict[str, Any]") -> Words:
    memory = zeros(BEYOND + ENTRY_WORDS)
    load_stream(memory, settings["seed_words"])
    memory[ADDRESS] = settings["address"]
    memory[TURN] = OWN
    memory[END] = OWN + ENTRY_WORDS
    memory[OWN + MISSES] = MOST_MISSES
    memory[ODDS] = ONE_Q16 // 4
    return memory


def describe(memory: Words) -> "dict[str, Any]":
    """Return whether this device has a turn, and how many others it knows to have one."""
    return {
        "has_turn": int(not is_outsider(memory)),
        "neighbours": (memory[END] - OWN) // ENTRY_WORDS - 1,
    }
