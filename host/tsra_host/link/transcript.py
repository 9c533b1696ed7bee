"""Turns a `[radio]` gateway's turns into a record's slots and events. It does no I/O."""

from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime

from tsra_emulator.channel import rules
from tsra_firmware.link import lines
from tsra_host.link import troubles
from tsra_host.link.accounts import COUNTERS, Account, Packet
from tsra_host.link.lines import WRAP, Frame, Status
from tsra_host.link.network import LinkNetwork
from tsra_host.link.session import Session, Turn
from tsra_host.link.values import cell_of, columns_with, document_of
from tsra_host.radio.readings import ReadingLog
from tsra_host.radio.recorded import RecordedSlots
from tsra_host.records import layout
from tsra_host.records.writer import RecordWriter
from tsra_host.scenario.planning import is_guided

COLUMNS = ("time", "slot", "device", "packet", "delay", "rssi_dbm", "battery_volts")
TOLD = (
    "delivered",
    "counted",
    "uncounted_frames",
    *(name for name in COUNTERS if name != "radio_faults"),
)
LOOK_EVERY = 16  # slots, for silent devices


class LinkTranscript(RecordedSlots):
    """Slot 0 is the first in which the gateway holds nothing from before the run."""

    def __init__(
        self,
        network: LinkNetwork,
        session: Session,
        writer: RecordWriter,
        on_line: Callable[[str], None] | None,
        say: Callable[[str], None],
    ) -> None:
        super().__init__(network.scenario, writer)
        self._session, self._say = session, say
        self._positions = {name: position for position, name in enumerate(network.devices)}
        self._accounts = {name: Account() for name in network.keys.members}
        self._totals = {name: Counter[str]() for name in network.devices}
        self._heard: dict[str, int] = {}  # the slot
        self._last: Status | None = None
        self._noted: set[tuple[str | None, str]] = set()
        self._has_calls = any(is_guided(device.scheme) for device in network.scenario.devices)
        flashes = [f for member in network.keys.members.values() for f in member.flashes.values()]
        self._names = list(dict.fromkeys(value.name for f in flashes for value in f.values))
        self._log = ReadingLog(writer, on_line, columns_with(COLUMNS, self._names))
        if missing := troubles.of_missing_boards(network):
            self._note(None, f"{troubles.NO_BOARD}: {missing}")
        for name in network.devices:
            self._note(name, troubles.of_flash(network, name))

    def add(self, turn: Turn) -> None:
        status, last = turn.status, self._last
        if last and last.epoch != status.epoch:
            self._event("restart", self.slot)
        elif last:
            for _ in range(min(status.slot - last.slot - 1, self._scenario.slots - self.slot - 1)):
                self._close(layout.UNRECORDED, 0)
            self._refused["foreign_frames"] += (status.rejected - last.rejected) % WRAP
            for text in troubles.between(last, status):
                self._note(None, text)
        for frame in turn.refused:
            self._refused["unadmitted_frames"] += 1
            self._note(None, troubles.of_refused(self._session, frame))
        outcome: int = rules.IDLE if status.outcome == lines.QUIET else layout.FAILED
        if status.outcome in (lines.NEW, lines.REPEATED):
            outcome = layout.UNRECORDED  # unless its frame is here too
        for frame in turn.frames:
            in_slot = self._take_frame(frame, turn)
            outcome = outcome if in_slot is None else in_slot
        if last or turn.is_drained:
            self._last = status
            self._close(outcome, status.call)
        if self.slot % LOOK_EVERY == 0:
            self._look_for_silence()

    def _close(self, outcome: int, call: int) -> None:
        if self._has_calls:
            self._columns["calls"].append(call)
        self._close_slot(outcome, int(outcome in (rules.DELIVERY, rules.REPEAT, rules.OVERDUE)))

    def _take_frame(self, frame: Frame, turn: Turn) -> int | None:
        """Return the slot's outcome, if this is the slot's own frame."""
        if not (sender := self._session.sender_of(frame)):
            return None
        name, flash = sender
        slot, position = self.slot - turn.slots_since(frame), self._positions.get(name)
        device = None if position is None else self._scenario.devices[position]
        account, rate = self._accounts[name], device.arrival if device else 0
        account.presumed = 0  # a record counts silence only at its end
        news = account.add(frame, flash, max(0, slot - self._heard.get(name, 0)), rate)
        if news.packet:
            self._note(name, news.packet.error and f"Its program: {news.packet.error}")
            if news.packet.is_reading(device):
                self._write_reading(name, slot, frame, news.packet)
        if position is None or slot < 0 or not (self._last or turn.is_drained):
            return None
        if news.has_restarted or name not in self._heard:
            self._event("join", slot if name in self._heard else 0, addresses=[position])
        self._heard[name], totals = slot, self._totals[name]
        outcome = None
        if slot == self.slot:
            outcome = self._note_frame(position, frame.age + 1, is_repeat=not news.packet)
        totals.update(news.counts, delivered=int(outcome == rules.DELIVERY))
        totals["settled"] += news.packet.lost_before + 1 if news.packet else 0
        totals.update(uncounted_frames=1, since_counters=1)
        if frame.counters:
            covered = totals.pop("since_counters")
            totals["uncounted_frames"] -= covered if news.counts else 0
        self._untold[position] = {
            **{key: totals[key] for key in TOLD},
            **dict.fromkeys(("arrived", "settled"), totals["settled"]),
            "slot": slot,
            "slots": slot + 1,
        }
        return outcome

    def _write_reading(self, name: str, slot: int, frame: Frame, packet: Packet) -> None:
        values = packet.values or {}
        time = datetime.now(UTC).isoformat(timespec="milliseconds")
        volts = self._accounts[name].battery_volts
        head = time, slot, name, frame.packet, frame.age + 1, frame.rssi_dbm, volts
        cells = (cell_of(values.get(column)) for column in self._names)
        document = dict(zip(COLUMNS, head, strict=True), values=document_of(values))
        self._log.add([*head, *cells], document)

    def _look_for_silence(self) -> None:
        for device in self._scenario.devices:
            account = self._accounts.get(device.name)
            silent_slots = self.slot - self._heard.get(device.name, 0)
            if account and not account.presumed and account.presume(device, silent_slots):
                self._say(f"warning: {device.name} has been silent for {silent_slots:,} slots")

    def _note(self, name: str | None, text: str | None) -> None:
        if text and (name, text) not in self._noted:
            self._noted.add((name, text))
            self._say(f"warning: {name}: {text}" if name else f"warning: {text}")
            addresses = [self._positions[name]] if name in self._positions else []
            self._event("note", self.slot, addresses=addresses, text=text)
