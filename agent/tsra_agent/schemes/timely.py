"""Gets packets there on time, whatever the traffic. docs/internals/scheme-rules.md explains.

A device is in one of four modes:

CONTENDING    resolves collisions on a stack (levels.py). It starts here.
              To TAKING_TURNS when it hears more traffic than a stack can carry.
TAKING_TURNS  sends in turn with the devices heard lately (turns.py). Only listeners do.
              To CONTENDING when too many turns are wasted.
HOMING        dozes until its home slot, and sends there.
              To SEEKING if that fails, or if the slot was missed.
SEEKING       contends, but only in slots that it has not heard taken.
              To HOMING if its home slot comes round meanwhile.

Once a device's traffic keeps a beat (beat.py), each packet starts HOMING if it came on the beat and
there is a home for it, and otherwise SEEKING. When the beat is lost, it is back to CONTENDING.
"""

from tsra_agent.deadline_queue import DEADLINE, SENDING, SLEEPS, SLOT, head_packets, lead_time
from tsra_agent.feedback import FAILED, IDLE, SUCCESSFUL, UNHEARD
from tsra_agent.schemes.beat import (
    BEATS,
    HOME,
    HOMELESS,
    MISSES,
    PERIOD,
    SHORTEST_PERIOD,
    SURE_BEATS,
    has_home_ahead,
    hear_beat,
    is_taken,
    note_phase,
    slots_to_home,
)
from tsra_agent.schemes.levels import (
    BOTTOM,
    EMPTY_HALF,
    LEVEL,
    LIFT,
    NACKED,
    ONE_LEVEL,
    SEEKERS_BOTTOM,
    SEEKERS_LIFT,
    SLEEPERS_LIFT,
    guess_bottom,
    join_stack,
    move,
    scatter,
    track_bottom,
)
from tsra_agent.schemes.turns import (
    COLUMNS,
    HEARD,
    LOST,
    OWN_BIT,
    OWN_ROW,
    ROW,
    ROWS,
    TURNS_END,
    claims_turn,
    end_turn,
    forget_the_silent,
    note_winner,
)
from tsra_agent.sleep import doze
from tsra_agent.stream import load_stream
from tsra_agent.words import ONE_Q16, Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INTEGER = True
DEFAULTS = {}  # type: dict[str, int]
SETTLES_IN = LOST

CONTENDING = 0
TAKING_TURNS = 1
HOMING = 2
SEEKING = 3
MODE_NAMES = ("contending", "taking turns", "by the clock", "by the clock")

MODE = TURNS_END
EXPIRY = MODE + 1  # of the head packet, which tells it from the next; 0 once it is delivered
LOAD_Q16 = EXPIRY + 1  # the share of about the last 256 slots that were needed

CROWDED_Q16 = 26000  # 0.4, about what a stack can carry
TRIAL_Q16 = 3000  # a head start for turns, which begin out of step
FAILED_TURN_Q16 = 22000  # below CROWDED, so turns that only collide are given up


def decide(memory: Words, queue: Words) -> bool:
    lead = lead_time(queue)
    if not lead:
        return False
    if memory[EXPIRY] != queue[SLOT] + lead:
        meet_packet(memory, queue, lead)
    if not queue[SLEEPS] and memory[MODE] == TAKING_TURNS:
        return claims_turn(memory, queue[SLOT], lead)
    if memory[MODE] >= HOMING and memory[MISSES] < HOMELESS:
        wait = slots_to_home(memory, queue)
        if wait == 0 or (memory[MODE] == HOMING and wait < lead):
            memory[MODE] = HOMING
            doze(queue, wait)
            return wait == 0
        memory[MODE] = SEEKING
    return memory[LEVEL] < ONE_LEVEL and is_open(memory, queue)


def is_open(memory: Words, queue: Words) -> bool:
    return memory[MODE] != SEEKING or not is_taken(memory, queue)


def meet_packet(memory: Words, queue: Words, lead: int) -> None:
    on_beat = hear_beat(memory, queue[SLOT] + lead)
    lift = SLEEPERS_LIFT if queue[SLEEPS] else ONE_LEVEL
    if memory[BEATS] >= SURE_BEATS and memory[PERIOD] >= SHORTEST_PERIOD:
        memory[MODE] = HOMING if on_beat and has_home_ahead(memory, queue, lead) else SEEKING
        memory[BOTTOM] = SEEKERS_BOTTOM
        lift = SEEKERS_LIFT
    elif memory[MODE] >= HOMING:
        memory[MODE] = CONTENDING
    # A packet takes over the level of one that expired ahead of it, or overload would feed itself.
    if lead == queue[DEADLINE] or not memory[EXPIRY]:
        join_stack(memory, lead)
        memory[LIFT] = lift
    memory[EXPIRY] = queue[SLOT] + lead


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    heard = EMPTY_HALF if observation == IDLE and memory[NACKED] else observation
    memory[NACKED] = 1 if observation == FAILED else 0
    if queue[SENDING]:
        judge_attempt(memory, queue, observation)
    elif heard != UNHEARD and head_packets(queue) and is_open(memory, queue):
        move(memory, heard)
    if memory[MODE] >= HOMING:
        if head_packets(queue):
            note_phase(memory, queue, observation)
    elif queue[SLEEPS]:
        guess_bottom(memory, heard)
    else:
        listen(memory, queue, heard, winner)


def judge_attempt(memory: Words, queue: Words, observation: int) -> None:
    if observation == SUCCESSFUL:
        memory[EXPIRY] = 0
        if memory[MODE] == HOMING or memory[MISSES] == HOMELESS:
            memory[HOME] = queue[SLOT]
            memory[MISSES] = 0
        return
    scatter(memory, queue, observation)
    if memory[MODE] == HOMING:
        memory[MODE] = SEEKING
        memory[MISSES] += 1
    elif memory[MODE] == CONTENDING:
        memory[LIFT] = ONE_LEVEL  # its place is no longer a guess


def listen(memory: Words, queue: Words, heard: int, winner: int) -> None:
    if winner >= 0:
        note_winner(memory, winner)
    if memory[MODE] == TAKING_TURNS:
        end_turn(memory, heard)
    if heard != UNHEARD:
        forget_the_silent(memory, queue)
        judge_load(memory, queue, heard, winner)


def judge_load(memory: Words, queue: Words, heard: int, winner: int) -> None:
    """Switch between contending and turns. All listeners hear alike, so they switch together."""
    overflows = track_bottom(memory, queue, heard)
    needed_q16 = 0
    if heard == FAILED and memory[MODE] == TAKING_TURNS:
        needed_q16 = FAILED_TURN_Q16
    elif winner >= 0 or overflows:
        needed_q16 = ONE_Q16
    step = (needed_q16 - memory[LOAD_Q16]) >> 8
    memory[LOAD_Q16] += step
    if memory[LOAD_Q16] > CROWDED_Q16:
        if memory[MODE] == CONTENDING:
            memory[MODE] = TAKING_TURNS
            memory[LOAD_Q16] += TRIAL_Q16
    elif memory[MODE] == TAKING_TURNS:
        memory[MODE] = CONTENDING
        memory[LOAD_Q16] = 0


def create(settings: "dict[str, Any]") -> Words:
    memory = zeros(LOAD_Q16 + 1)
    load_stream(memory, settings["seed_words"])
    memory[MISSES] = HOMELESS
    memory[ROW] = memory[OWN_ROW] = HEARD + settings["address"] % ROWS
    memory[OWN_BIT] = 1 << settings["address"] % COLUMNS
    return memory


def describe(memory: Words) -> "dict[str, Any]":
    """Return the mode, and the period if the device has found one."""
    return {
        "mode": MODE_NAMES[memory[MODE]],
        "period": memory[PERIOD] if memory[MODE] >= HOMING else 0,
    }
