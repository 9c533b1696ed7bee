"""The compiled loop over neighbouring devices that share a scheme."""

from functools import cache
from typing import Any

from tsra_agent.deadline_queue import RADIO, REST, SLEEPS
from tsra_agent.feedback import NACK, SILENCE
from tsra_agent.slot import begin_slot, end_slot
from tsra_agent.traffic import MOST_ARRIVALS, OFFERED, arrivals
from tsra_emulator.channel import FEEDBACK_LOSS, as_heard
from tsra_emulator.engine import layout
from tsra_emulator.engine.jit import compiled
from tsra_emulator.engine.pointers import pointers_are_distinct, words_at, words_knowing
from tsra_emulator.plan import DeviceSetup, Scheme

BOTH = layout.CLOSE_SLOT | layout.OPEN_SLOT

plain_queue_at = words_knowing({SLEEPS: 0, RADIO: 1, REST: 0})
plain_traffic_at = words_knowing({OFFERED: 0, MOST_ARRIVALS: 1})
plain_hearing_at = words_knowing({FEEDBACK_LOSS: 0})


def is_plain(setup: DeviceSetup) -> bool:
    """Return whether a device is as in the paper: it hears every slot, with Bernoulli traffic."""
    extras = setup.sleep or setup.timetable or setup.feedback_loss_q28
    return not extras and len(setup.hazards_q28) == 1


def plain_arrays(queue: int, traffic: int, hearing: int) -> Any:
    return plain_queue_at(queue), plain_traffic_at(traffic), plain_hearing_at(hearing)


def any_arrays(queue: int, traffic: int, hearing: int) -> Any:
    return words_at(queue), words_at(traffic), words_at(hearing)


@cache
def compiled_step(scheme: Scheme, plain: bool = False) -> Any:
    """Compile the loop that gives devices feedback and takes their next decision."""
    decide, observe = scheme.decide, scheme.observe
    arrays = plain_arrays if plain else any_arrays

    def step(rows: int, devices: int, feedback: int, phases: int, senders: int, sent: int) -> int:
        group = rows, devices, senders, sent
        # A copy of the loop for each feedback, which it then need not test for each device.
        if plain and phases == BOTH and devices > 1:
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
        heard = as_heard(hearing, feedback) if queue[RADIO] else feedback
        end_slot(observe, memory, queue, address, heard)
    if phases & layout.OPEN_SLOT:
        return begin_slot(decide, memory, queue, arrivals(traffic))
    return 0
