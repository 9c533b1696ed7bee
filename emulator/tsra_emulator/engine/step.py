"""The compiled loop over neighbouring devices that share a scheme."""

from functools import cache
from typing import Any

from tsra_agent.feedback import NACK, SILENCE
from tsra_emulator.devices.turn import AS_IN_PAPER, close_turn, open_turn
from tsra_emulator.engine import layout
from tsra_emulator.engine.jit import compiled
from tsra_emulator.engine.pointers import pointers_are_distinct, words_at, words_knowing
from tsra_emulator.plan import Scheme

BOTH = layout.CLOSE_SLOT | layout.OPEN_SLOT

papers_queue_at = words_knowing(AS_IN_PAPER["queue"])
papers_traffic_at = words_knowing(AS_IN_PAPER["traffic"])
papers_hearing_at = words_knowing(AS_IN_PAPER["hearing"])


def papers_arrays(queue: int, traffic: int, hearing: int) -> Any:
    return papers_queue_at(queue), papers_traffic_at(traffic), papers_hearing_at(hearing)


def any_arrays(queue: int, traffic: int, hearing: int) -> Any:
    return words_at(queue), words_at(traffic), words_at(hearing)


@cache
def compiled_step(scheme: Scheme, as_in_paper: bool = False) -> Any:
    """Compile the loop that gives devices feedback and takes their next decision."""
    decide, observe = scheme.decide, scheme.observe
    arrays = papers_arrays if as_in_paper else any_arrays

    def step(rows: int, devices: int, feedback: int, phases: int, senders: int, sent: int) -> int:
        group = rows, devices, senders, sent
        # A copy of the loop for each feedback, which it then need not test for each device.
        if as_in_paper and phases == BOTH and devices > 1:
            if feedback >= 0:
                return step_group(decide, observe, arrays, group, feedback, BOTH)
            if feedback == NACK:
                return step_group(decide, observe, arrays, group, NACK, BOTH)
            if feedback == SILENCE:
                return step_group(decide, observe, arrays, group, SILENCE, BOTH)
        return step_group(decide, observe, arrays, group, feedback, phases)

    return compiled(step)


def step_group(
    decide: Any,
    observe: Any,
    arrays: Any,
    group: tuple[int, int, int, int],
    feedback: int,
    phases: int,
) -> int:
    at, devices, senders, sent = group
    for _ in range(devices):
        row = words_at(at)
        memory, address = words_at(at + row[layout.MEMORY]), row[layout.ADDRESS]
        queue, traffic, hearing = arrays(
            at + row[layout.QUEUE], at + row[layout.TRAFFIC], at + row[layout.HEARING]
        )
        words_at(senders)[sent] = row[layout.INDEX]  # kept only if `sent` moves on
        sent += step_device(
            decide, observe, memory, queue, traffic, hearing, address, feedback, phases
        )
        at += layout.ROW_BYTES
    return sent


def step_device(
    decide: Any,
    observe: Any,
    memory: Any,
    queue: Any,
    traffic: Any,
    hearing: Any,
    address: int,
    feedback: int,
    phases: int,
) -> int:
    pointers_are_distinct()
    if phases & layout.CLOSE_SLOT:
        close_turn(observe, memory, queue, hearing, address, feedback)
    if phases & layout.OPEN_SLOT:
        return open_turn(decide, memory, queue, traffic)
    return 0
