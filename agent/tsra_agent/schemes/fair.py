"""Fair access: devices take turns in the order of their addresses, which they learn from ACKs.

An ACK names its winner, so it both admits that device to the ring and shows whose turn it was.
Outsiders contend in open slots, and a device that goes long without an ACK is an outsider again.
docs/internals/overload.md explains the rules and measures them.
"""

from tsra_agent.deadline_queue import SENDING, SLOT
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
SETTLES_IN = 4096  # by then every entry of a full ring has lapsed
DEFAULTS = {}  # type: dict[str, int]

EXTRA = SCHEME_WORDS  # the extra slots that this turn has been given
LAST_WINNER = EXTRA + 1
SLIP = LAST_WINNER + 1  # how far out of turn the last ACK came; not 0 after missed feedback
OPEN = SLIP + 1  # the silent slots that it takes to end this spell of open slots
ODDS = OPEN + 1  # the chance of sending when contending, q16
QUIET = ODDS + 1  # the recent share of silent slots, q16
OWN_TURNS = QUIET + 1  # since this device knew nobody, up to MOST_MISSES

OPEN_EVERY = 64  # a power of two, so the slot number's wrap does not show
MOST_OPEN = 32
LULL_Q16 = 36000  # 55% silence: turns are wasted on this little traffic, so anyone may contend
NEAR = 3 * ENTRY_WORDS
DOUBT = 5  # misses
LIGHT = 8  # the idleness of a device that leaves over a quarter of its turns silent


def decide(memory: Words, queue: Words) -> bool:
    opened = is_open(memory)
    if memory[TURN] == OWN and not opened:
        # A newcomer that keeps failing may be in the turn of a device that it has yet to hear.
        doubts = memory[OWN_TURNS] < MOST_MISSES and memory[OWN + MISSES] >= DOUBT
        return not doubts or draw(memory) < ONE_Q16 // 2
    contends = (opened and is_outsider(memory)) or memory[QUIET] > LULL_Q16
    return contends and draw(memory) < memory[ODDS]


def is_open(memory: Words) -> bool:
    return memory[OPEN] > 0 or (memory[END] == OWN + ENTRY_WORDS and is_outsider(memory))


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    opened = is_open(memory)
    gauge_contention(memory, queue, observation, opened)
    if not opened:
        again = follow(memory, observation, winner)
        if not memory[EXTRA]:
            judge_turn(memory, observation, winner)
        pass_turn(memory, again)
        memory[LAST_WINNER] = winner
    elif winner >= 0:
        memory[entry_for(memory, winner) + MISSES] = 0
        memory[OPEN] = 8  # where one has joined, more may be waiting
    elif observation != FAILED:
        memory[OPEN] = max(0, memory[OPEN] - 1)
    if memory[TURN] < OWN + is_outsider(memory):  # wrap round; an outsider skips its own entry
        memory[TURN] = memory[END] - ENTRY_WORDS
    open_by_the_clock(memory, queue)


def open_by_the_clock(memory: Words, queue: Words) -> None:
    phase = queue[SLOT] & (OPEN_EVERY - 1)
    if phase == 0 or phase == MOST_OPEN:
        memory[OPEN] = phase == 0


def gauge_contention(memory: Words, queue: Words, observation: int, opened: bool) -> None:
    if memory[QUIET] > LULL_Q16:
        adapt_odds(memory, observation, 2)
    elif opened:  # senders back off faster, or a hopeless outsider could crowd newcomers out
        adapt_odds(memory, observation, 4 - queue[SENDING])
    memory[QUIET] += ((observation == IDLE) * ONE_Q16 - memory[QUIET]) >> 5


def adapt_odds(memory: Words, observation: int, fall_shift: int) -> None:
    """Steer the contenders towards about one sender a slot."""
    odds = memory[ODDS]
    if observation == IDLE:
        memory[ODDS] = min(ONE_Q16, odds + (odds >> 2) + 4)
    elif observation == FAILED:
        memory[ODDS] = odds - (odds >> fall_shift)


def follow(memory: Words, observation: int, winner: int) -> bool:
    """Get in step with an ACK. Return whether the turn has earned another slot.

    A good channel earns one, with an ACK in two turns running. A device with little traffic
    may retry twice after a NACK: it is known to hold a packet, and would otherwise lose its share.
    """
    if winner >= 0:
        return follow_ack(memory, winner)
    memory[SLIP] |= observation == UNHEARD
    light = memory[memory[TURN] + IDLENESS] >= LIGHT
    return observation == FAILED and light and memory[EXTRA] < 2


def follow_ack(memory: Words, winner: int) -> bool:
    entry = entry_for(memory, winner)
    again = entry < BEYOND and memory[entry + MISSES] == 0 and winner != memory[LAST_WINNER]
    memory[entry + MISSES] = 0
    slip = abs(entry - memory[TURN])
    # One stray ACK may be a legacy device's. Two running mean that this device is out of step.
    believed = slip <= NEAR or memory[SLIP] > NEAR
    if believed:
        memory[TURN] = entry
    memory[SLIP] = slip
    return again and believed


def judge_turn(memory: Words, observation: int, winner: int) -> None:
    """Note how a turn began. Unheard ones count as misses, so a long sleeper starts afresh."""
    turn, silent = memory[TURN], observation == IDLE
    memory[turn + MISSES] += (winner < 0) + silent
    # Devices must agree on who is light. The count saturates, so that differences wear off, and it
    # falls while out of step, or the silences that disagreement causes would keep it going.
    idleness = memory[turn + IDLENESS] + (-2 if memory[SLIP] else 3 if silent else -1)
    memory[turn + IDLENESS] = min(max(idleness, 0), 2 * LIGHT - 1)


def pass_turn(memory: Words, again: bool) -> None:
    turn = memory[TURN]
    memory[OWN_TURNS] += turn == OWN and memory[OWN_TURNS] < MOST_MISSES
    lapsed = memory[turn + MISSES] >= MOST_MISSES
    if lapsed and turn != OWN:
        remove(memory, turn)
        memory[OWN_TURNS] *= memory[END] > OWN + ENTRY_WORDS
    memory[EXTRA] = memory[EXTRA] + 1 if again and not lapsed else 0
    if not memory[EXTRA]:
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
