"""The events of a run, and what they add up to."""

from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from tsra_emulator.network.protocol import is_report

Count = Annotated[int, Meta(ge=0, le=(1 << 63) - 1)]


class Event(Struct, frozen=True, tag_field="event"):
    slot: Count


class Join(Event, frozen=True, tag="join"):
    addresses: list[Count]


class Lost(Event, frozen=True, tag="lost"):
    addresses: list[Count]
    reason: str


class Note(Event, frozen=True, tag="note"):
    addresses: list[Count]
    text: str


class Reported(Event, frozen=True, tag="report"):
    address: Count
    head_delivered: bool
    report: dict[str, Any]

    def __post_init__(self) -> None:
        if not is_report(self.report):
            raise ValueError("not a device's report")


class Counts(Event, frozen=True, tag="counts"):
    """What only the devices know, from when each joined until the start of `slot`."""

    addresses: list[Count]
    delivered: list[Count]
    lost: list[Count]
    awake: list[Count]  # this and the next are 0 for a device that never sleeps
    wakeups: list[Count]

    def __post_init__(self) -> None:
        columns = (self.delivered, self.lost, self.awake, self.wakeups)
        if any(len(column) != len(self.addresses) for column in columns):
            raise ValueError("the columns differ in length")


class Told(Event, frozen=True, tag="told"):
    """A radio device's counts, up to the frame that it sent in `slot`."""

    address: Count
    slots: Annotated[int, Meta(ge=1, le=(1 << 63) - 1)]  # that they cover
    arrived: Count
    settled: Count
    transmissions: Count
    withheld: Count
    awake: Count
    wakeups: Count
    missed_beacons: Count
    ignored: Count
    delivered: Count = 0  # the gateway's count
    counted: Count | None = None  # the slots that the radio's own counts cover, if not all
    uncounted_frames: Count = 0  # that were heard outside those slots

    @property
    def lost(self) -> int:
        return max(0, self.settled - self.delivered)


class Belief(Struct, frozen=True):
    """What the gateway's policy makes of one device."""

    traffic: Literal["rare", "backlog", "periodic", "busy"]
    period: Count | None
    last_heard: Count
    frames: Count
    unanswered: Count
    over_share: Count


class Beliefs(Event, frozen=True, tag="beliefs"):
    addresses: list[Count]
    beliefs: list[Belief]

    def __post_init__(self) -> None:
        if len(self.beliefs) != len(self.addresses):
            raise ValueError("the columns differ in length")


class Restart(Event, frozen=True, tag="restart"):
    """The gateway started again, and `slot` is its new slot 0."""


class Refused(Event, frozen=True, tag="refused"):
    counts: dict[str, Count]


class End(Event, frozen=True, tag="end"):
    reason: str | None  # None when every slot was run
    elapsed_s: float | None = None  # from the first slot to the last


AnyEvent = Join | Lost | Note | Reported | Counts | Told | Beliefs | Restart | Refused | End


def as_event(fields: dict[str, Any]) -> Event:
    event: Event = msgspec.convert(fields, AnyEvent)
    return event


def addresses_in(event: Event) -> list[int]:
    if isinstance(event, Reported | Told):
        return [event.address]
    return getattr(event, "addresses", [])


class History:
    def __init__(
        self, events: Iterable[Event] = (), counts_at: Container[int] | None = None
    ) -> None:
        """Counts pile up as a run goes. With `counts_at`, only those slots' are kept by slot."""
        self._counts_at = counts_at
        self.latest_counts: list[Counts] = []  # all of one slot
        self.joins: dict[int, list[int]] = defaultdict(list)  # slots, by address
        self.losses: dict[int, list[Lost]] = defaultdict(list)
        self._gaps: dict[int, list[tuple[int, int | None]]] = defaultdict(list)  # None: still open
        self.reports: dict[int, Reported] = {}
        self.counts: dict[int, list[Counts]] = defaultdict(list)  # by slot
        self.beliefs: dict[int, Belief] | None = None  # by address, for devices that were heard
        self.notes: list[Note] = []
        self.refused: dict[str, int] = {}
        self.end: End | None = None
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        match event:
            case Join():
                for address in event.addresses:
                    self.joins[address].append(event.slot)
                    if self._is_away(address):
                        self._gaps[address][-1] = self._gaps[address][-1][0], event.slot
            case Lost():
                for address in event.addresses:
                    self.losses[address].append(event)
                    if not self._is_away(address):
                        self._gaps[address].append((event.slot, None))
            case Reported():
                self.reports[event.address] = event
            case Counts():
                self._add_counts(event)
            case Beliefs():
                self.beliefs = dict(zip(event.addresses, event.beliefs, strict=True))
            case Note():
                self.notes.append(event)
            case Refused():
                self.refused = event.counts
            case End():
                self.end = event

    def _is_away(self, address: int) -> bool:
        return address in self._gaps and self._gaps[address][-1][1] is None

    def _add_counts(self, counts: Counts) -> None:
        if self._counts_at is None or counts.slot in self._counts_at:
            self.counts[counts.slot].append(counts)
        if not self.latest_counts or counts.slot > self.latest_counts[0].slot:
            self.latest_counts = [counts]
        elif counts.slot == self.latest_counts[0].slot:
            self.latest_counts.append(counts)

    def ran_to(self, slot: int) -> bool:
        return self.end is not None and self.end.reason is None and self.end.slot >= slot

    def restarted(self, address: int) -> bool:
        return len(self.joins.get(address, ())) > 1

    def gaps(self, address: int, slots: int) -> list[tuple[int, int]]:
        """Return the ranges of slots, end excluded, in which the device was disconnected."""
        gaps = self._gaps.get(address, ())
        ranges = ((start, slots if end is None else min(end, slots)) for start, end in gaps)
        return [(start, end) for start, end in ranges if start < end]
