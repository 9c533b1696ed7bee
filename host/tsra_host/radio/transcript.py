"""Turns a gateway's lines into a record's slots and events. It does no I/O."""

from collections.abc import Callable
from datetime import UTC, datetime

from tsra_agent.words import LOW_28_BITS
from tsra_emulator.channel import rules
from tsra_emulator.channel.trace import Sink
from tsra_firmware.radio import frames
from tsra_host.analysis.warnings import some_of
from tsra_host.radio.faults import Faults, Moment
from tsra_host.radio.identity import Identities
from tsra_host.radio.ledger import WRAP, Ledger, reading_in
from tsra_host.radio.lines import SlotLine
from tsra_host.radio.network import Network
from tsra_host.radio.readings import Reading
from tsra_host.radio.recorded import RecordedSlots
from tsra_host.records import layout

MOST_LINES_LOST = 1 << 16  # a longer jump is a restart, or a line damaged past its checksum
LOOK_FOR_SILENCE_MS = 1000


class Transcript(RecordedSlots):
    """The record's slots are the gateway's, and count on from where they were if it restarts."""

    def __init__(
        self,
        network: Network,
        sink: Sink,
        on_reading: Callable[[Reading], None],
        say: Callable[[str], None] = lambda text: None,
    ) -> None:
        super().__init__(network.scenario, sink)
        self._network, self._on_reading, self._say = network, on_reading, say
        self._restarted_at = 0  # the record's slot for the gateway's slot 0
        self._ignored = self._failed = 0
        self._ledgers = [Ledger() for _ in self._scenario.devices]
        self._identities = Identities(network)
        self._faults = Faults(self._scenario.devices, self._warn)

    @property
    def _gateway_slot(self) -> int:
        """The next that it should tell of, unwrapped."""
        return self.slot - self._restarted_at

    @property
    def _now(self) -> Moment:
        return Moment(self.slot, self._failed, self._refused["foreign_frames"])

    def add(self, line: SlotLine) -> None:
        if line.has_rival:
            self._faults.note_rival()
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
            if self._is_due(LOOK_FOR_SILENCE_MS) or self.is_complete:
                self._faults.look_for_silence(self._now)

    def _restart(self) -> None:
        if self._gateway_slot:
            self._event("restart", self.slot)
        self._restarted_at, self._ignored = self.slot, 0
        for ledger in self._ledgers:
            ledger.forget_lives()

    def _add_slot(self, line: SlotLine) -> None:
        if not line.frame:
            self._failed += line.outcome == frames.SPOILED
            self._close_slot(rules.IDLE if line.outcome == frames.QUIET else layout.FAILED)
        elif not self._is_known(line.frame[frames.ADDRESS], line.frame[frames.SETUP]):
            self._refused["unknown_devices"] += 1
            self._close_slot(layout.UNRECORDED)
        else:
            outcome = self._take_frame(line)
            self._close_slot(outcome, senders=1)
            self._faults.note_frame(line.frame[frames.ADDRESS], self._now)
            if outcome == rules.DELIVERY:  # last, so that a closed pipe leaves the slot whole
                self._on_reading(self._reading_of(line.frame))

    def _is_known(self, address: int, checksum: int) -> bool:
        if address >= len(self._ledgers):
            return False
        if self._identities.is_own(address, checksum):
            return True
        self._faults.note_other_settings(address, lambda: self._identities.owner(address, checksum))
        return False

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
        ledger = self._ledgers[address]
        last_packet = ledger.packet
        if (born := ledger.add(self._gateway_slot, frame)) is not None:
            self._event("join", born + self._restarted_at, addresses=[address])
        is_repeat = line.outcome == frames.REPEATED
        if ledger.has_twin:  # the gateway remembers one packet for the two of them
            self._faults.note_twins(address)
            is_repeat |= ledger.packet == last_packet
        outcome = self._note_frame(address, frame[frames.AGE] + 1, is_repeat)
        ledger.totals["delivered"] += outcome == rules.DELIVERY
        self._untold[address] = {"slot": self.slot, **ledger.totals}
        return outcome

    def _warn(self, addresses: list[int], text: str) -> None:
        self._event("note", self.slot, addresses=addresses, text=text)
        names = some_of([self._scenario.devices[address].name for address in addresses])
        self._say(f"warning: {names}: {text}")
