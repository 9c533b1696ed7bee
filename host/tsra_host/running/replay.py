"""Runs a record's scenario again, and finds the first place where the two differ."""

import importlib.util
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from tsra_emulator import trace
from tsra_emulator.access_point import AccessPoint
from tsra_emulator.channel import OUTCOME_NAMES, forget_deliveries
from tsra_emulator.plan import Frame
from tsra_emulator.station import Device
from tsra_emulator.trace import Chunk, chunk_of, join_chunks
from tsra_host.records.events import Join, Lost
from tsra_host.records.reader import Record
from tsra_host.scenario import plan_of, schemes_of
from tsra_host.scenario.engines import engine_for
from tsra_host.schemes.table import check_allowed

REAL_TIME_CHUNK_SLOTS = 1000


class Difference(NamedTuple):
    slot: int
    device: str
    recorded: str
    replayed: str


class Replay(NamedTuple):
    slots: int  # that were the same
    difference: Difference | None


def replay_record(
    record: Record, allowed_schemes: Collection[str], on_progress: Callable[[int], None]
) -> Replay:
    scenario = record.scenario
    for device in scenario.devices:
        check_allowed(device.scheme, allowed_schemes)
    if record.manifest.mode == "real-time":
        advance = RealTimeReplay(record).advance
    else:
        advance = engine_for(scenario, importlib.util.find_spec("numba") is not None).advance
    ahead = chunk_of(0)
    for recorded in record.chunks():
        while ahead.end_slot < recorded.end_slot:
            ahead = join_chunks([ahead, advance()])
        replayed = ahead.between(recorded.first_slot, recorded.end_slot)
        if difference := _first_difference(recorded, replayed, [d.name for d in scenario.devices]):
            return Replay(difference.slot, difference)
        ahead = ahead.between(recorded.end_slot, ahead.end_slot)
        on_progress(recorded.end_slot)
    return Replay(ahead.first_slot, None)


def _first_difference(recorded: Chunk, replayed: Chunk, names: list[str]) -> Difference | None:
    columns = ("outcomes", "counts", "senders")
    if all(np.array_equal(getattr(recorded, c), getattr(replayed, c)) for c in columns):
        return None
    pairs = zip(_slots_of(recorded), _slots_of(replayed), strict=True)
    for slot, ((senders, outcome), (new_senders, new_outcome)) in enumerate(
        pairs, recorded.first_slot
    ):
        if senders != new_senders:
            address = min(senders ^ new_senders)
            actions = ("sent", "waited") if address in senders else ("waited", "sent")
            return Difference(slot, names[address], *actions)
        if outcome != new_outcome:
            name = names[min(senders)] if senders else "nobody"
            return Difference(slot, name, OUTCOME_NAMES[outcome], OUTCOME_NAMES[new_outcome])
    return None


def _slots_of(chunk: Chunk) -> Iterator[tuple[set[int], int]]:
    senders = iter(chunk.senders.tolist())
    for count, outcome in zip(chunk.counts.tolist(), chunk.outcomes.tolist(), strict=True):
        yield {next(senders) for _ in range(count)}, outcome


class RealTimeReplay:
    """Devices come, go, miss beacons and answer late exactly as the record says they did."""

    def __init__(self, record: Record) -> None:
        self._plan = plan_of(record.scenario)
        self._schemes = schemes_of(record.scenario)
        self._referee = AccessPoint(self._plan)
        self._alive: dict[int, Device] = {}
        self._changes: dict[int, list[Join | Lost]] = defaultdict(list)
        for event in record.events():
            if isinstance(event, Join | Lost):
                self._changes[event.slot].append(event)
        self._unanswered: dict[int, set[int]] = defaultdict(set)
        self._answered_late: dict[int, set[int]] = defaultdict(set)
        for chunk in record.chunks():
            for slot, address, kind in chunk.lapses.tolist():
                late = kind & ~trace.EXCUSED != trace.UNANSWERED
                (self._answered_late if late else self._unanswered)[slot].add(address)

    def advance(self) -> Chunk:
        for _ in range(min(REAL_TIME_CHUNK_SLOTS, self._plan.slots - self._referee.slot)):
            self._apply_changes(self._referee.slot)
            self._referee.close_slot(list(self._timely_frames(self._referee.slot)))
        return self._referee.take_chunk()

    def _apply_changes(self, slot: int) -> None:
        for event in self._changes.pop(slot, ()):
            for address in event.addresses:
                self._alive.pop(address, None)
                if isinstance(event, Join):
                    device = Device(self._plan.devices[address], self._schemes[address])
                    device.start_at(slot)
                    forget_deliveries(self._referee.channel, address)
                    self._alive[address] = device

    def _timely_frames(self, slot: int) -> Iterator[Frame]:
        unanswered = self._unanswered.pop(slot, set())
        skipped = unanswered - self._answered_late.pop(slot, set())
        for address, device in self._alive.items():
            if device.setup.present_in(slot) and address not in skipped:
                frame = device.step(slot, self._referee.feedback)
                if frame and address not in unanswered:
                    yield frame
