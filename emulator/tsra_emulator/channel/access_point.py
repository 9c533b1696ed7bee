"""The referee. Frames go in and feedback comes out; sockets and clocks are elsewhere."""

from operator import attrgetter
from typing import Any

from tsra_agent.calls import NO_CALL, NO_HINT
from tsra_agent.feedback import SILENCE
from tsra_agent.gateway.policy import create_gateway, hear_slot, next_call
from tsra_agent.words import LOW_28_BITS, Words
from tsra_emulator.channel.messages import Beacon, Frame, beacon_of
from tsra_emulator.channel.rules import (
    DELIVERY,
    NOBODY,
    broadcast,
    captor,
    create_channel,
    judge,
    row_of,
    was_delivered,
)
from tsra_emulator.channel.trace import COLUMN_TYPES, Chunk, chunk_of
from tsra_emulator.devices.counters import Counts, CountSlots, counts_event
from tsra_emulator.plan import Plan, Report

NO_FRAME = Frame(0, 0, 0)
REMEMBERED_COUNT_SLOTS = 4

address_in = attrgetter("address")


class AccessPoint:
    def __init__(self, plan: Plan) -> None:
        self.slot = 0  # the next slot to be judged
        self.gateway = create_gateway(len(plan.devices)) if plan.has_calls else None
        self.beacon = Beacon(0, SILENCE, next_call(self.gateway, 0) if self.gateway else NO_CALL)
        self.channel = create_channel(plan)
        self._captures = plan.capture_cdb is not None
        self._first_slot = 0
        self._columns: dict[str, list[int]] = {name: [] for name in COLUMN_TYPES}
        self._outcomes, self._counts, self._senders, self._winners, self._delays = (
            self._columns[name] for name in ("outcomes", "counts", "senders", "winners", "delays")
        )
        self._count_slots = CountSlots(plan.count_at, plan.count_every)
        self._next_count = self._count_slots.after(0)
        self._past_channels: dict[int, Words] = {}  # by slot, since counts may come late
        self._rows_end = row_of(len(plan.devices))  # counts have no use for the links after them

    def close_slot(self, frames: list[Frame]) -> None:
        """Judge a slot from its frames, in whatever order they came, and make the next beacon."""
        slot, count = self.slot, len(frames)
        heard, frame = count, NO_FRAME
        if count == 1:
            frame = frames[0]
            self._senders.append(frame.address)
        elif count:
            self._senders += (senders := sorted(map(address_in, frames)))
            if self._captures and (index := captor(self.channel, slot, senders, count)) != NOBODY:
                heard, frame = 1, sorted(frames, key=address_in)[index]
        outcome = judge(self.channel, slot, heard, frame)
        feedback, call = broadcast(self.channel, outcome, frame.address), NO_CALL
        if self.gateway:
            self._columns["calls"].append(self.beacon.call)
            call = tell_gateway(self.gateway, slot, feedback, frame.age, frame.hint)
        self.beacon = beacon_of((slot + 1, feedback, call))
        self._outcomes.append(outcome)
        self._counts.append(count)
        if outcome == DELIVERY:
            self._winners.append(frame.address)
            self._delays.append(frame.age + 1)
        self.slot = slot + 1
        if self.slot == self._next_count:
            self._remember_channel()

    def counts_event(self, slot: int, counts: list[Counts]) -> dict[str, Any] | None:
        """Return devices' counts as an event, unless none are due for that slot any more."""
        channel = self._past_channels.get(slot)
        return counts_event(channel, slot, counts) if channel else None

    def note_lapse(self, slot: int, address: int, kind: int) -> None:
        self._columns["lapses"] += (slot, address, kind)

    def note_timing(self, beacon_us: int, answer_us: int, overran: bool) -> None:
        self._columns["timing"] += (beacon_us, answer_us, overran)

    def take_chunk(self) -> Chunk:
        """Hand over what has happened since the last call."""
        chunk = chunk_of(self._first_slot, **self._columns)
        self._first_slot = self.slot
        for column in self._columns.values():
            column.clear()
        return chunk

    def _remember_channel(self) -> None:
        self._past_channels[self.slot] = self.channel[: self._rows_end]
        self._next_count = self._count_slots.after(self.slot)
        for slot in list(self._past_channels)[:-REMEMBERED_COUNT_SLOTS]:
            if slot != self._count_slots.at:
                del self._past_channels[slot]


def tell_gateway(gateway: Words, slot: int, feedback: int, age: int, hint: int) -> int:
    """Pass on all that a receiver knows of a slot and no more, and return the next call."""
    if feedback < 0:
        age, hint = 0, NO_HINT
    hear_slot(gateway, slot & LOW_28_BITS, feedback, age, hint)
    return next_call(gateway, slot + 1 & LOW_28_BITS)


def report_event(channel: Words, slot: int, address: int, report: Report) -> dict[str, Any]:
    """Return a device's last word as an event, with what only the referee knows about it."""
    head = report.get("head")
    return {
        "event": "report",
        "slot": slot,
        "address": address,
        "head_delivered": bool(head and was_delivered(channel, slot, address, *head)),
        "report": report,
    }
