"""The fast engine's two loops: over one scheme's devices, and over slots.

All device state lies in one pool of words. A row of the layout table gives one device's address
and the byte offsets of its arrays from the start of that row, so the table can share the pool.
"""

from functools import cache
from typing import Any

from numba import cfunc, njit

from tsra_agent.deadline_queue import DEADLINE, head_packets, lead_time
from tsra_agent.slot import begin_slot, end_slot
from tsra_agent.traffic import arrivals
from tsra_emulator.channel import DELIVERY, as_heard, feedback_for, judge
from tsra_emulator.engine.jit import STEP_SIGNATURE, call_step, prepare, words_at
from tsra_emulator.plan import Scheme

ADDRESS, MEMORY, QUEUE, TRAFFIC, HEARING = range(5)
ROW_WORDS = 5
ROW_BYTES = 4 * ROW_WORDS

CLOSE_SLOT = 1
OPEN_SLOT = 2


@cache
def compiled_step(scheme: Scheme) -> Any:
    """Compile the loop that gives neighbouring devices feedback and takes their next decision."""
    decide, observe = scheme.decide, scheme.observe

    def step(rows: int, devices: int, feedback: int, phases: int, senders: int, sent: int) -> int:
        for device in range(devices):
            at = rows + device * ROW_BYTES
            row = words_at(at)
            address = row[ADDRESS]
            memory, queue = words_at(at + row[MEMORY]), words_at(at + row[QUEUE])
            if phases & CLOSE_SLOT:
                heard = as_heard(words_at(at + row[HEARING]), feedback)
                end_slot(observe, memory, queue, address, heard)
            if phases & OPEN_SLOT:
                packets = arrivals(words_at(at + row[TRAFFIC]))
                words_at(senders)[sent] = address  # kept only if `sent` moves on
                sent += begin_slot(decide, memory, queue, packets)
        return sent

    entry: Any = step
    return cfunc(STEP_SIGNATURE, cache=True, error_model="numpy")(prepare(entry, decide, observe))


def run_slots(
    groups: Any,
    table: int,
    channel_at: int,
    first_slot: int,
    outcomes: Any,
    counts: Any,
    senders_at: int,
    winners: Any,
    delays: Any,
) -> tuple[int, int]:
    """Fill the columns of a chunk, and return how many senders and winners they hold.

    A group is (compiled step, its first layout row, number of devices).
    """
    channel = words_at(channel_at)
    sent = won = feedback = 0
    for index in range(len(outcomes) + 1):
        phases = CLOSE_SLOT * (index > 0) + OPEN_SLOT * (index < len(outcomes))
        first_sender = sent
        for group in range(len(groups)):
            step, rows, devices = groups[group, 0], groups[group, 1], groups[group, 2]
            sent = call_step(step, rows, devices, feedback, phases, senders_at, sent)
        if index == len(outcomes):
            break
        address = age = tag = 0
        if sent - first_sender == 1:
            address = words_at(senders_at)[first_sender]
            at = table + address * ROW_BYTES
            queue = words_at(at + words_at(at)[QUEUE])
            age, tag = queue[DEADLINE] - lead_time(queue), head_packets(queue)
        outcome = judge(channel, first_slot + index, sent - first_sender, address, age, tag)
        outcomes[index] = outcome
        counts[index] = sent - first_sender
        winners[won] = address
        delays[won] = age + 1
        won += outcome == DELIVERY
        feedback = feedback_for(outcome, address)
    return sent, won


@cache
def compiled_run_slots() -> Any:
    entry: Any = run_slots
    return njit(cache=True, nogil=True, error_model="numpy")(prepare(entry))
