"""Runs a record's scenario again, and finds the first place where the two differ."""

import importlib.util
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from tsra_agent.feedback import MISSED
from tsra_emulator.channel import trace
from tsra_emulator.channel.access_point import AccessPoint, report_event
from tsra_emulator.channel.messages import Frame
from tsra_emulator.channel.rules import DELIVERY, OUTCOME_NAMES, forget_deliveries
from tsra_emulator.channel.trace import Chunk, chunk_of, join_chunks
from tsra_emulator.devices.counters import counts_event
from tsra_emulator.devices.station import Device
from tsra_emulator.plan import Plan
from tsra_host.records.events import Join, Lost
from tsra_host.records.reader import Record
from tsra_host.scenario import plan_of, schemes_of
from tsra_host.scenario.engines import Engine, engine_for

REAL_TIME_CHUNK_SLOTS = 1000
NUMBA_PAYS_FROM = 200_000  # slots times devices


class Difference(NamedTuple):
    slot: int
    device: str
    recorded: str
    replayed: str


class Replay(NamedTuple):
    slots: int  # that were the same
    difference: Difference | None


class Rerun:
    def __init__(self, record: Record, slots: int, count_at: int = 0) -> None:
        """Run the first `slots`, and have the devices count at the start of `count_at`."""
        self._record, self._slots = record, slots
        scenario = record.scenario
        plan = plan_of(scenario)._replace(slots=slots, count_at=count_at, count_every=0)
        self.engine: Engine
        if record.manifest.mode == "real-time":
            self.engine = RealTimeReplay(record, plan)
        else:
            large = slots * len(scenario.devices) >= NUMBA_PAYS_FROM
            compiled = large and importlib.util.find_spec("numba") is not None
            self.engine = engine_for(scenario, compiled, plan, record.chunks())

    def compare(self, on_progress: Callable[[int], None]) -> Replay:
        names = [device.name for device in self._record.scenario.devices]
        ahead = chunk_of(0)
        for chunk in self._record.chunks():
            if chunk.first_slot >= self._slots:
                break
            recorded = chunk.between(0, self._slots)
            while ahead.end_slot < recorded.end_slot:
                ahead = join_chunks([ahead, self.engine.advance()])
            replayed = ahead.between(recorded.first_slot, recorded.end_slot)
            if difference := _first_difference(recorded, replayed, names):
                return Replay(difference.slot, difference)
            ahead = ahead.between(recorded.end_slot, ahead.end_slot)
            on_progress(recorded.end_slot)
        return Replay(ahead.first_slot, None)


def _first_difference(recorded: Chunk, replayed: Chunk, names: list[str]) -> Difference | None:
    columns = ("outcomes", "counts", "senders", "winners", "delays")
    if all(np.array_equal(getattr(recorded, c), getattr(replayed, c)) for c in columns):
        return _first_other_call(recorded, replayed)
    pairs = zip(_slots_of(recorded), _slots_of(replayed), strict=True)
    for slot, (old, new) in enumerate(pairs, recorded.first_slot):
        if old.senders != new.senders:
            address = min(old.senders ^ new.senders)
            actions = ("sent", "waited") if address in old.senders else ("waited", "sent")
            return Difference(slot, names[address], *actions)
        if old.outcome != new.outcome:
            name = names[min(old.senders)] if old.senders else "nobody"
            return Difference(slot, name, OUTCOME_NAMES[old.outcome], OUTCOME_NAMES[new.outcome])
        if old.delivery and new.delivery and old.delivery != new.delivery:
            deliveries = (old.delivery, new.delivery)
            words = (f"{names[winner]} with delay {delay}" for winner, delay in deliveries)
            return Difference(slot, names[old.delivery[0]], *words)
    return None


def _first_other_call(recorded: Chunk, replayed: Chunk) -> Difference | None:
    pairs = zip_longest(recorded.calls.tolist(), replayed.calls.tolist())
    for slot, (old, new) in enumerate(pairs, recorded.first_slot):
        if old != new:
            return Difference(slot, "the gateway", f"made call {old}", f"made call {new}")
    return None


class _Slot(NamedTuple):
    senders: set[int]
    outcome: int
    delivery: tuple[int, int] | None  # the winner and its delay


def _slots_of(chunk: Chunk) -> Iterator[_Slot]:
    senders = iter(chunk.senders.tolist())
    deliveries = zip(chunk.winners.tolist(), chunk.delays.tolist(), strict=True)
    for count, outcome in zip(chunk.counts.tolist(), chunk.outcomes.tolist(), strict=True):
        delivery = next(deliveries) if outcome == DELIVERY else None
        yield _Slot(set(islice(senders, count)), outcome, delivery)


class RealTimeReplay:
    """Devices come, go, miss beacons and answer late exactly as the record says they did."""

    def __init__(self, record: Record, plan: Plan | None = None) -> None:
        self._plan = plan or plan_of(record.scenario)
        self._events: list[dict[str, Any]] = []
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

    @property
    def slot(self) -> int:
        return self._referee.slot

    def advance(self) -> Chunk:
        for _ in range(min(REAL_TIME_CHUNK_SLOTS, self._plan.slots - self._referee.slot)):
            self._apply_changes(self._referee.slot)
            self._referee.close_slot(list(self._timely_frames(self._referee.slot)))
        return self._referee.take_chunk()

    def finish(self) -> list[dict[str, Any]]:
        """Return the counts, and the report of each device that is still there."""
        referee = self._referee
        for address, device in self._alive.items():
            device.finish(self.slot, referee.beacon.feedback)
            last_slot = min(self.slot, device.setup.leaves_at)
            self._events.append(report_event(referee.channel, last_slot, address, device.report()))
        return self._events

    def _count(self, slot: int, skipped: set[int]) -> None:
        counts = (
            device.counts_at(slot, MISSED if address in skipped else self._referee.beacon.feedback)
            for address, device in self._alive.items()
        )
        self._events.append(counts_event(self._referee.channel, slot, [c for c in counts if c]))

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
        if 0 < slot == self._plan.count_at:
            self._count(slot, skipped)
        for address, device in self._alive.items():
            if device.setup.present_in(slot) and address not in skipped:
                frame = device.step(self._referee.beacon)
                if frame and address not in unanswered:
                    yield frame
