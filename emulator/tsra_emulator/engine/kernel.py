"""The compiled loops over a fleet's groups, and over slots."""

from functools import cache
from typing import Any

from tsra_agent.deadline_queue import DEADLINE, RADIO, REST, head_packets, lead_time
from tsra_emulator.channel import CAPTURE_CDB, DELIVERY, NACK_LOSS, NOBODY, broadcast, captor, judge
from tsra_emulator.engine import layout
from tsra_emulator.engine.agenda import hand_out_packets
from tsra_emulator.engine.jit import compiled
from tsra_emulator.engine.layout import CLOSE_SLOT, OPEN_SLOT, ROW_BYTES
from tsra_emulator.engine.pair import pair_step
from tsra_emulator.engine.pointers import (
    bytes_at,
    call_6,
    halves_at,
    longs_at,
    longs_knowing,
    words_at,
    words_knowing,
)
from tsra_emulator.plan import Plan, Scheme

plain_header_at = longs_knowing({layout.SOURCES: 0, layout.RISEN: 0})
plain_channel_at = words_knowing({CAPTURE_CDB: -1, NACK_LOSS: 0})


def has_plain_slots(plan: Plan) -> bool:
    """Return whether every device is stepped in every slot, and every collision is heard as one."""
    has_agenda = any(setup.timetable or setup.sleep for setup in plan.devices)
    return not has_agenda and plan.capture_cdb is None and not plan.nack_loss_q28


def plain_views(fleet_at: int, channel_at: int) -> Any:
    return plain_header_at(fleet_at), plain_channel_at(channel_at)


def any_views(fleet_at: int, channel_at: int) -> Any:
    return longs_at(fleet_at), words_at(channel_at)


def queue_of(fleet: Any, index: int) -> Any:
    at = fleet[layout.ROWS_AT] + index * ROW_BYTES
    return words_at(at + words_at(at)[layout.QUEUE])


def step_fleet(fleet: Any, slot: int, feedback: int, phases: int, senders: int, sent: int) -> int:
    """Close the slot before `slot`, open `slot`, or both. Add the senders' indices, rising."""
    if fleet[layout.SOURCES] and phases & OPEN_SLOT:
        hand_out_packets(fleet, slot, slot - (phases & CLOSE_SLOT))
    risen = words_at(fleet[layout.RISEN_AT])
    seen = kept = 0
    for number in range(fleet[layout.GROUPS]):
        group = longs_at(fleet[layout.GROUPS_AT] + 8 * layout.GROUP_WORDS * number)
        step = group[layout.STEP_AT]
        if group[layout.STEPPED_DEVICES]:
            rows, devices = group[layout.FIRST_ROW_AT], group[layout.STEPPED_DEVICES]
            sent = call_6(step, rows, devices, feedback, phases, senders, sent)
            continue
        while seen < fleet[layout.RISEN] and risen[seen] < group[layout.END]:
            index = risen[seen]
            at = fleet[layout.ROWS_AT] + index * ROW_BYTES
            sent = call_6(step, at, 1, feedback, phases, senders, sent)
            seen += 1
            queue = queue_of(fleet, index)
            if phases & OPEN_SLOT and not (queue[RADIO] or queue[REST] or head_packets(queue)):
                words_at(at)[layout.STATE] = layout.DORMANT
            else:
                risen[kept] = index
                kept += 1
    fleet[layout.RISEN] = kept
    return sent


def slot_loop(views: Any, step: Any) -> Any:
    def run_slots(
        fleet_at: int,
        channel_at: int,
        first_slot: int,
        most_slots: int,
        most_steps: int,
        outcomes_at: int,
        counts_at: int,
        senders_at: int,
        winners_at: int,
        delays_at: int,
    ) -> int:
        """Fill the columns of a chunk, and return its number of slots. No slot is left open."""
        fleet, channel = views(fleet_at, channel_at)
        steps = slots = sent = won = feedback = 0
        while True:
            goes_on = slots < most_slots and steps < most_steps
            phases = CLOSE_SLOT * (slots > 0) + OPEN_SLOT * goes_on
            slot, senders = first_slot + slots, words_at(senders_at + 4 * sent)
            count = step(fleet, slot, feedback, phases, senders_at, sent) - sent
            if not goes_on:
                fleet[layout.SENT], fleet[layout.WON] = sent, won
                return slots
            index = captor(channel, slot, senders, count)
            heard, index = (count, 0) if index == NOBODY else (1, index)
            address = age = tag = 0
            if heard == 1:
                address = senders[index]
                queue = queue_of(fleet, address)
                age, tag = queue[DEADLINE] - lead_time(queue), head_packets(queue)
            outcome = judge(channel, slot, heard, address, age, tag)
            feedback = broadcast(channel, outcome, address)
            bytes_at(outcomes_at)[slots] = outcome
            halves_at(counts_at)[slots] = count
            halves_at(winners_at)[won] = address
            halves_at(delays_at)[won] = age + 1
            won += outcome == DELIVERY
            sent += count
            steps += fleet[layout.STEADY] + fleet[layout.RISEN]
            slots += 1

    return run_slots


run_slots = slot_loop(any_views, step_fleet)


def take_frames(
    fleet_at: int, slot: int, feedback: int, phases: int, senders_at: int, frames_at: int
) -> int:
    """Step a fleet whose access point is elsewhere. Return how many frames it wrote."""
    fleet = longs_at(fleet_at)
    count = step_fleet(fleet, slot, feedback, phases, senders_at, 0)
    for number in range(count):
        index, frame = words_at(senders_at)[number], words_at(frames_at + 12 * number)
        queue = queue_of(fleet, index)
        frame[0] = words_at(fleet[layout.ROWS_AT] + index * ROW_BYTES)[layout.ADDRESS]
        frame[1] = queue[DEADLINE] - lead_time(queue)
        frame[2] = head_packets(queue)
    return count


@cache
def compiled_run_slots(plain: bool = False, pair: tuple[Scheme, ...] = ()) -> Any:
    """`plain` is as `has_plain_slots` says, and `pair` is the schemes of a fleet that `is_pair`."""
    step = pair_step(*pair) if pair else step_fleet
    return compiled(slot_loop(plain_views, step) if plain else run_slots)


@cache
def compiled_take_frames() -> Any:
    return compiled(take_frames)
