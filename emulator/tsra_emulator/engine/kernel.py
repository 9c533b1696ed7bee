"""The compiled loops over a fleet's groups, and over slots."""

from functools import cache
from typing import Any

from tsra_agent.deadline_queue import RADIO, REST, head_packets
from tsra_emulator.channel.access_point import tell_gateway
from tsra_emulator.channel.messages import Frame
from tsra_emulator.channel.rules import (
    DELIVERY,
    NOBODY,
    broadcast,
    captor,
    judge,
)
from tsra_emulator.devices.turn import frame_of
from tsra_emulator.engine import layout
from tsra_emulator.engine.agenda import hand_out_packets, is_present
from tsra_emulator.engine.idle import idle_slots
from tsra_emulator.engine.jit import compiled
from tsra_emulator.engine.layout import CLOSE_SLOT, OPEN_SLOT, ROW_BYTES
from tsra_emulator.engine.pointers import (
    bytes_at,
    call_5,
    call_7,
    halves_at,
    longs_at,
    words_at,
)

NO_FRAME = Frame(0, 0, 0, 0)
FRAME_WORDS = len(Frame._fields)


def queue_of(fleet: Any, index: int) -> Any:
    at = fleet[layout.ROWS_AT] + index * ROW_BYTES
    return words_at(at + words_at(at)[layout.QUEUE])


def frame_from(fleet: Any, index: int) -> Frame:
    at = fleet[layout.ROWS_AT] + index * ROW_BYTES
    row = words_at(at)
    address = row[layout.ADDRESS] + 0  # the sum widens it to the other fields' type
    memory = words_at(at + row[layout.MEMORY])
    return frame_of(row[layout.GUIDED], memory, queue_of(fleet, index), address)


def step_fleet(fleet: Any, slot: int, feedback: int, phases: int, senders: int, sent: int) -> int:
    """Close the slot before `slot`, open `slot`, or both. Add the senders' indices, rising."""
    if fleet[layout.SOURCES] and phases & OPEN_SLOT:
        hand_out_packets(fleet, slot, slot - (phases & CLOSE_SLOT))
    risen = words_at(fleet[layout.RISEN_AT])
    seen, kept, call = 0, 0, fleet[layout.CALL]
    for number in range(fleet[layout.GROUPS]):
        group = longs_at(fleet[layout.GROUPS_AT] + 8 * layout.GROUP_WORDS * number)
        step = group[layout.STEP_AT]
        if group[layout.STEPPED_DEVICES]:
            rows, devices = group[layout.FIRST_ROW_AT], group[layout.STEPPED_DEVICES]
            sent = call_7(step, rows, devices, feedback, call, phases, senders, sent)
            continue
        while seen < fleet[layout.RISEN] and risen[seen] < group[layout.END]:
            index = risen[seen]
            at = fleet[layout.ROWS_AT] + index * ROW_BYTES
            stays = is_present(fleet, index, slot)
            own_phases = phases if stays else phases & CLOSE_SLOT
            sent = call_7(step, at, 1, feedback, call, own_phases, senders, sent)
            seen += 1
            queue = queue_of(fleet, index)
            is_busy = queue[RADIO] or queue[REST] or head_packets(queue)
            if not stays or (phases & OPEN_SLOT and not is_busy):
                words_at(at)[layout.STATE] = layout.DORMANT
            else:
                risen[kept] = index
                kept += 1
    fleet[layout.RISEN] = kept
    return sent


def run_slots(
    fleet_at: int,
    channel_at: int,
    first_slot: int,
    most_slots: int,
    most_rows: int,
    most_steps: int,
    outcomes_at: int,
    counts_at: int,
    senders_at: int,
    winners_at: int,
    delays_at: int,
    calls_at: int,
    spans_at: int,
) -> int:
    """Fill the columns of a chunk, and return its number of slots. No slot is left open."""
    fleet, channel = longs_at(fleet_at), words_at(channel_at)
    steps = slots = rows = sent = won = feedback = 0
    while True:
        goes_on = slots < most_slots and rows < most_rows and steps < most_steps
        phases = CLOSE_SLOT * (slots > 0) + OPEN_SLOT * goes_on
        slot, senders = first_slot + slots, words_at(senders_at + 4 * sent)
        count = step_fleet(fleet, slot, feedback, phases, senders_at, sent) - sent
        if not goes_on:
            fleet[layout.SENT], fleet[layout.WON], fleet[layout.ROWS_FILLED] = sent, won, rows
            return slots
        index = captor(channel, slot, senders, count)
        heard, index = (count, 0) if index == NOBODY else (1, index)
        frame = frame_from(fleet, senders[index]) if heard == 1 else NO_FRAME
        outcome = judge(channel, slot, heard, frame)
        feedback = broadcast(channel, outcome, frame.address)
        stepped = fleet[layout.STEADY] + fleet[layout.RISEN]
        span = 1 if stepped else idle_slots(fleet, slot, most_slots - slots)
        if fleet[layout.GATEWAY_AT]:
            words_at(calls_at)[rows] = fleet[layout.CALL]
            tell, gateway = fleet[layout.TELL_GATEWAY_AT], fleet[layout.GATEWAY_AT]
            last = slot + span - 1
            fleet[layout.CALL] = call_5(tell, gateway, last, feedback, frame.age, frame.hint)
        bytes_at(outcomes_at)[rows] = outcome
        halves_at(counts_at)[rows] = count
        words_at(spans_at)[rows] = span
        halves_at(winners_at)[won] = frame.address
        halves_at(delays_at)[won] = frame.age + 1
        won += outcome == DELIVERY
        sent += count
        steps += stepped
        slots += span
        rows += 1


def take_frames(
    fleet_at: int, slot: int, feedback: int, phases: int, senders_at: int, frames_at: int
) -> int:
    """Step a fleet whose access point is elsewhere. Return how many frames it wrote."""
    fleet = longs_at(fleet_at)
    count = step_fleet(fleet, slot, feedback, phases, senders_at, 0)
    for number in range(count):
        frame = frame_from(fleet, words_at(senders_at)[number])
        for field in range(FRAME_WORDS):
            words_at(frames_at)[FRAME_WORDS * number + field] = frame[field]
    return count


@cache
def compiled_run_slots() -> Any:
    return compiled(run_slots)


@cache
def compiled_tell_gateway() -> Any:
    """It is compiled apart, so that a run without calls does not wait for it."""

    def tell_gateway_at(gateway: int, slot: int, feedback: int, age: int, hint: int) -> int:
        return tell_gateway(words_at(gateway), slot, feedback, age, hint)

    return compiled(tell_gateway_at)


@cache
def compiled_take_frames() -> Any:
    return compiled(take_frames)
