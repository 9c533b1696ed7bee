"""The compiled loop over neighbouring devices that share a scheme."""

from functools import cache
from typing import Any

from tsra_agent.feedback import NACK, SILENCE
from tsra_emulator.devices.turn import AS_IN_PAPER, close_turn, open_turn
from tsra_emulator.engine import layout
from tsra_emulator.engine.jit import compiled
from tsra_emulator.engine.pointers import pointers_are_distinct, words_at, words_knowing
from tsra_emulator.plan import Scheme, follows_calls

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
    decide, observe, guided = scheme.decide, scheme.observe, follows_calls(scheme)
    arrays = papers_arrays if as_in_paper else any_arrays

    def step_device(
        memory: Any, queue: Any, traffic: Any, hearing: Any, address: int, beacon: Any, phases: int
    ) -> int:
        pointers_are_distinct()
        if phases & layout.CLOSE_SLOT:
            close_turn(observe, memory, queue, hearing, address, beacon[0])
        if phases & layout.OPEN_SLOT:
            return open_turn(decide, guided, memory, queue, traffic, hearing, beacon[1])
        return 0

    def step_group(group: tuple[int, int, int, int], feedback: int, call: int, phases: int) -> int:
        at, devices, senders, sent = group
        for _ in range(devices):
            row = words_at(at)
            memory, address = words_at(at + row[layout.MEMORY]), row[layout.ADDRESS]
            queue, traffic, hearing = arrays(
                at + row[layout.QUEUE], at + row[layout.TRAFFIC], at + row[layout.HEARING]
            )
            words_at(senders)[sent] = row[layout.INDEX]  # kept only if `sent` moves on
            sent += step_device(memory, queue, traffic, hearing, address, (feedback, call), phases)
            at += layout.ROW_BYTES
        return sent

    def step(
        rows: int, devices: int, feedback: int, call: int, phases: int, senders: int, sent: int
    ) -> int:
        group = rows, devices, senders, sent
        # A copy of the loop for each feedback, which it then need not test for each device.
        if as_in_paper and phases == BOTH and devices > 1:
            if feedback >= 0:
                return step_group(group, feedback, call, BOTH)
            if feedback == NACK:
                return step_group(group, NACK, call, BOTH)
            if feedback == SILENCE:
                return step_group(group, SILENCE, call, BOTH)
        return step_group(group, feedback, call, phases)

    return compiled(step)
