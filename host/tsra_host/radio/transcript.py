"""Turns a gateway's lines into a record's slots and events. It does no I/O."""

from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from tsra_agent.words import LOW_28_BITS
from tsra_emulator.channel import rules
from tsra_emulator.channel.trace import Sink, chunk_of
from tsra_firmware.radio import frames
from tsra_host.radio.ledger import WRAP, Ledger, reading_in
from tsra_host.radio.lines import SlotLine
from tsra_host.radio.network import Network
from tsra_host.radio.readings import Reading
from tsra_host.radio.state import State
from tsra_host.records import layout

CHUNK_US = 250_000
TELL_EVERY_US = 2_000_000
MOST_LINES_LOST = 1 << 16  # a longer jump is a restart, or a line damaged past its checksum
OTHER_SETTINGS = (
    "it was flashed from another scenario, seed or version, so the settings in this record are not"
    " its own. Flash it again."
)


class Transcript:
    """The record's slots are the gateway's, and count on from where they were if it restarts."""

    def __init__(self, network: Network, sink: Sink, on_reading: Callable[[Reading], None]) -> None:
        self.slot = 0
        self._network, self._scenario = network, network.scenario
        self._sink, self._on_reading = sink, on_reading
        self._gateway_slot = 0  # the next that it should tell of, unwrapped
        self._ignored = 0
        self._first_slot = 0
        self._columns: dict[str, list[int]] = defaultdict(list)
        self._ledgers = [Ledger() for _ in self._scenario.devices]
        self._checksums = [State(setup).checksum for setup in network.setups]
        self._untold: dict[int, int] = {}  # by address, the slot of a frame not yet in an event
        self._noted: set[int] = set()
        self._refused: Counter[str] = Counter()
        self._refused_told = 0

    @property
    def is_complete(self) -> bool:
        return self.slot >= self._scenario.slots

    def add(self, line: SlotLine) -> None:
        lost = line.slot - self._gateway_slot & LOW_28_BITS
        if lost > MOST_LINES_LOST:
            in_lead_in = LOW_28_BITS - line.slot <= self._network.lead_in_slots
            if not in_lead_in and line.slot > MOST_LINES_LOST:
                return
            self._restart()
            if in_lead_in:
                self._ignored = line.ignored
                return
            lost = line.slot
        for _ in range(min(lost, self._scenario.slots - self.slot)):
            self._close_slot(layout.UNRECORDED)
        if not self.is_complete:
            self._refused["foreign_frames"] += (line.ignored - self._ignored) % WRAP
            self._ignored = line.ignored
            self._add_slot(line)

    def finish(self) -> None:
        self._write_chunk()
        self._tell()

    def _restart(self) -> None:
        if self._gateway_slot:
            self._event("restart", self.slot)
        self._gateway_slot = self._ignored = 0
        for ledger in self._ledgers:
            ledger.forget_life()

    def _add_slot(self, line: SlotLine) -> None:
        if not line.frame:
            self._close_slot(rules.IDLE if line.outcome == frames.QUIET else layout.FAILED)
        elif line.frame[frames.ADDRESS] >= len(self._ledgers):
            self._refused["unknown_devices"] += 1
            self._close_slot(layout.UNRECORDED)
        else:
            outcome = self._take_frame(line)
            self._close_slot(outcome, senders=1)
            if outcome == rules.DELIVERY:  # last, so that a closed pipe leaves the slot whole
                self._on_reading(self._reading_of(line.frame))

    def _reading_of(self, frame: tuple[int, ...]) -> Reading:
        address = frame[frames.ADDRESS]
        return Reading(
            time=datetime.now(UTC).isoformat(timespec="milliseconds"),
            slot=self.slot - 1,
            device=self._scenario.devices[address].name,
            packet=self._ledgers[address].packet,
            delay=frame[frames.AGE] + 1,
            reading=reading_in(frame),
        )

    def _take_frame(self, line: SlotLine) -> int:
        frame, address = line.frame, line.frame[frames.ADDRESS]
        device, ledger = self._scenario.devices[address], self._ledgers[address]
        if (born := ledger.add(self._gateway_slot, frame)) is not None:
            self._event("join", born + self.slot - self._gateway_slot, addresses=[address])
        if frame[frames.SETUP] != self._checksums[address] and address not in self._noted:
            self._noted.add(address)
            self._event("note", self.slot, addresses=[address], text=OTHER_SETTINGS)
        self._untold[address] = self.slot
        self._columns["senders"].append(address)
        if line.outcome == frames.REPEATED:
            return rules.REPEAT
        delay = frame[frames.AGE] + 1
        if delay > device.deadline:
            return rules.OVERDUE
        ledger.totals["delivered"] += 1
        self._columns["winners"].append(address)
        self._columns["delays"].append(delay)
        return rules.DELIVERY

    def _close_slot(self, outcome: int, senders: int = 0) -> None:
        self._columns["outcomes"].append(outcome)
        self._columns["counts"].append(senders)
        self.slot += 1
        self._gateway_slot += 1
        if self._is_due(CHUNK_US):
            self._write_chunk()
        if self._is_due(TELL_EVERY_US) or self.slot == self._scenario.slots - self._scenario.window:
            self.finish()

    def _is_due(self, every_us: int) -> bool:
        return self.slot % max(1, every_us // self._network.slot_us) == 0

    def _write_chunk(self) -> None:
        if self.slot > self._first_slot:
            chunk = chunk_of(self._first_slot, **self._columns)
            self._first_slot = self.slot
            self._columns.clear()
            self._sink.write_chunk(chunk)

    def _tell(self) -> None:
        for address, slot in self._untold.items():
            self._event("told", slot, address=address, **self._ledgers[address].totals)
        self._untold.clear()
        if self._refused.total() > self._refused_told:
            self._refused_told = self._refused.total()
            self._event("refused", self.slot, counts=dict(+self._refused))

    def _event(self, kind: str, slot: int, **fields: Any) -> None:
        self._sink.write_event({"event": kind, "slot": slot, **fields})
