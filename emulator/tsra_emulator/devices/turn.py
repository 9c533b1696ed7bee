"""A device's turn: it takes a beacon, and gives a frame or nothing.

This source runs as it is, inlined by `tsra_emulator.compiler`, and under Numba. The halves are
apart because a device may have to count, leave or stop between them.
"""

from typing import Any

from tsra_agent.calls import CALL, HINT, NO_CALL, NO_HINT
from tsra_agent.deadline_queue import RADIO, REST, SLEEPS, age_of, head_packets
from tsra_agent.slot import begin_slot, end_slot
from tsra_agent.traffic import MOST_ARRIVALS, OFFERED, arrivals
from tsra_agent.words import Words
from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.channel.rules import FEEDBACK_LOSS, LOST_BEACON, as_heard

# The words that never change in a device that `is_as_in_paper`. Compilers fold them in.
AS_IN_PAPER = {
    "queue": {SLEEPS: 0, RADIO: 1, REST: 0},
    "traffic": {OFFERED: 0, MOST_ARRIVALS: 1},
    "hearing": {FEEDBACK_LOSS: 0},
}


def take_turn(
    observe: Any,
    decide: Any,
    guided: bool,
    memory: Any,
    queue: Words,
    traffic: Words,
    hearing: Words,
    address: int,
    beacon: Beacon,
) -> Frame | None:
    """`guided` says that the scheme follows calls."""
    close_turn(observe, memory, queue, hearing, address, beacon.feedback)
    if open_turn(decide, guided, memory, queue, traffic, hearing, beacon.call):
        return frame_of(guided, memory, queue, address)
    return None


def close_turn(
    observe: Any, memory: Any, queue: Words, hearing: Words, address: int, feedback: int
) -> int:
    """End the open slot, and return its feedback as the device heard it."""
    if queue[RADIO]:
        feedback = as_heard(hearing, feedback)
    end_slot(observe, memory, queue, address, feedback)
    return feedback


def open_turn(
    decide: Any, guided: bool, memory: Any, queue: Words, traffic: Words, hearing: Words, call: int
) -> int:
    """Take the slot's arrivals, and return 1 to send."""
    packets = arrivals(traffic)
    if guided:
        if not queue[RADIO] and not queue[REST] and (packets or head_packets(queue)):
            as_heard(hearing, call)  # it wakes for this beacon, and may lose it like any other
        memory[CALL] = NO_CALL if hearing[LOST_BEACON] else call
    return begin_slot(decide, memory, queue, packets)


def frame_of(guided: bool, memory: Any, queue: Words, address: int) -> Frame:
    return Frame(address, age_of(queue), head_packets(queue), memory[HINT] if guided else NO_HINT)
