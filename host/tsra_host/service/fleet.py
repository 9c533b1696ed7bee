"""Puts what the gateway tells into the store. Call its methods within `Store.writing`."""

from collections import Counter
from collections.abc import Mapping

from tsra_firmware.link import lines
from tsra_host.analysis.silence import overdue_packets
from tsra_host.link import troubles
from tsra_host.link.accounts import Account
from tsra_host.link.lines import WRAP, Frame, Status
from tsra_host.link.network import LinkNetwork
from tsra_host.link.session import Session, Turn
from tsra_host.scenario.model import MAX_SLOTS
from tsra_host.service.clock import HOUR_MS, Clock, span_in_words
from tsra_host.service.desk import Desk
from tsra_host.service.notices import Notices
from tsra_host.service.state import About, DeviceState, Health, NetworkState
from tsra_host.service.store import GATEWAY_ID, Store

SETTLING_MS = HOUR_MS  # a jump this soon after the start is the clock being set right


class Fleet:
    def __init__(
        self,
        store: Store,
        state: NetworkState,
        network: LinkNetwork,
        clock: Clock,
        notices: Notices,
    ) -> None:
        self.state, self.network = state, network
        self.session = Session(network)
        self.changed: set[str] = set()  # for whoever publishes their health
        self._store, self._clock, self._notices = store, clock, notices
        self._last: Status | None = None
        self._slot_counts: Counter[str] = Counter()
        self._started_ms = self._saved_ms = clock.steady_ms()
        self._first_reading = store.last_id("readings")
        self._early_counts: list[tuple[int, int, Mapping[str, int]]] = []
        self._timed_here: set[str] = set()  # the devices whose times are by this run's clock
        self.load()

    def now_ms(self) -> int:
        return self._clock.now_ms()

    def load(self) -> None:
        """Go back to what the store holds."""
        if stored := self._store.network():
            self.state.id, self.state.clock_offset_ms = stored.id, stored.clock_offset_ms
        self.devices = {device.name: device for device in self._store.devices()}
        self.desk = Desk(self._store, self.devices, self._clock)
        self.session.start_afresh()
        self.changed.update(self.devices)

    def adopt(self, network: LinkNetwork) -> None:
        is_another = self.state.id != network.keys.network
        is_clock_lost = abs(self.state.clock_offset_ms - self._clock.offset_ms) > 5000
        if is_another or is_clock_lost:
            self.desk.give_up()
        self.network, self.state.id = network, network.keys.network
        self.state.slot_ms = network.keys.slot_ms or network.slot_us / 1000
        self.session.change_network(network)
        self._notices.set(troubles.NO_BOARD, troubles.of_missing_boards(network), "")
        positions = {name: position for position, name in enumerate(network.devices)}
        for name in {**network.devices, **network.keys.members, **self.devices}:
            fresh = DeviceState(len(self.devices) + 1, name, About(), Health())
            device = self.devices.setdefault(name, fresh)
            before, device.about = device.about, self._about(name, positions)
            if is_another:
                device.health.account = Account()
            if is_another or not before.is_admitted or not device.about.is_admitted:
                device.health.silent_from_ms = self._clock.now_ms()
                device.health.is_overdue, device.health.account.presumed = False, 0
                self._timed_here.add(name)
            if device.about.trouble not in (None, before.trouble):
                self._notices.say(f"warning: {name}: {device.about.trouble}")
            self._store.save_device(device)
        self.save()

    def take(self, turn: Turn) -> None:
        for frame in turn.frames:
            self._take_frame(frame, turn)
        self.session.mark_stored(turn)

    def watch(self, turn: Turn) -> None:
        """This writes nothing."""
        status, last, steady_ms = turn.status, self._last, self._clock.steady_ms()
        self._last = status
        self._slot_counts["slots"] += 1
        self._slot_counts["failed"] += status.outcome == lines.FAILED
        if last and last.epoch != status.epoch:
            self._slot_counts["restarts"] += 1
            self._notices.note("The gateway restarted.", steady_ms)
        elif last:
            self._slot_counts["ignored"] += (status.rejected - last.rejected) % WRAP
            for text in troubles.between(last, status):
                self._notices.note(text, steady_ms)
        for frame in turn.refused:
            self._notices.note(troubles.of_refused(self.session, frame), steady_ms)

    def look_for_silence(self, is_drained: bool) -> None:
        """Packets count as lost only once the gateway has handed over all that it holds."""
        now_ms = self._clock.now_ms()
        for name, spec in self.network.devices.items():
            device, health = self.devices[name], self.devices[name].health
            silent_slots = int((now_ms - health.silent_from_ms) / self.state.slot_ms)
            if not device.about.is_admitted or not overdue_packets(spec, silent_slots):
                continue
            if lost := health.account.presume(spec, silent_slots) if is_drained else 0:
                self._count(device.id, now_ms, {"lost": lost})
            if not health.is_overdue:
                silence = span_in_words(now_ms - health.silent_from_ms)
                self._notices.say(f"warning: {name} has been silent for {silence}")
            if lost or not health.is_overdue:
                health.is_overdue = True
                self._save_health(device)

    def follow_jump(self, by_ms: int) -> None:
        is_early = self._clock.steady_ms() - self._started_ms < SETTLING_MS
        if is_early:
            self._store.shift_readings(self._first_reading, by_ms)
            counted, self._early_counts = self._early_counts, []
            for number, time_ms, counts in counted:
                self._store.add_counts(number, time_ms, {name: -n for name, n in counts.items()})
                self._count(number, time_ms + by_ms, counts)
        for name in self._timed_here:
            health = self.devices[name].health
            if health.heard_ms == health.silent_from_ms:
                health.heard_ms += by_ms
                health.error_ms += by_ms
            health.silent_from_ms += by_ms
            self._save_health(self.devices[name])
        self.desk.shift(by_ms)
        self.save()
        way = "forward" if by_ms > 0 else "back"
        moved = "were moved with it" if is_early else "keep their times"
        self._notices.say(
            f"The clock went {way} {span_in_words(abs(by_ms))}; stored readings {moved}"
        )

    def save(self) -> None:
        state, steady_ms = self.state, self._clock.steady_ms()
        state.served_ms += steady_ms - self._saved_ms
        state.time_ms, state.clock_offset_ms = self._clock.now_ms(), self._clock.offset_ms
        self._saved_ms = steady_ms
        self._count(GATEWAY_ID, state.time_ms, self._slot_counts)
        self._slot_counts = Counter()
        self._store.save_network(state)

    def _about(self, name: str, positions: Mapping[str, int]) -> About:
        if not (spec := self.network.devices.get(name)):
            return About(values=self.devices[name].about.values)
        flash = self.network.flashed(name)
        return About(
            position=positions[name],
            values=(flash or spec).values,
            commands=(flash or spec).commands,
            period_ms=round(spec.period * self.state.slot_ms) or None,
            has_schedule=overdue_packets(spec, MAX_SLOTS) > 0,
            is_admitted=flash is not None,
            trouble=troubles.of_flash(self.network, name),
        )

    def _take_frame(self, frame: Frame, turn: Turn) -> None:
        if not (sender := self.session.sender_of(frame)):
            return
        name, flash = sender
        device, spec, slot_ms = (
            self.devices[name],
            self.network.devices.get(name),
            self.state.slot_ms,
        )
        health = device.health
        if health.account.has_seen(frame):
            return
        heard_ms = self._clock.now_ms() - round((turn.slots_since(frame) + 1) * slot_ms)
        silent_slots = max(0, round((heard_ms - health.silent_from_ms) / slot_ms))
        news = health.account.add(frame, flash, silent_slots, spec.arrival if spec else 0)
        if health.is_overdue:
            self._notices.say(f"{name} is heard again")
        health.heard_ms = health.silent_from_ms = heard_ms
        health.rssi_dbm, health.is_overdue = frame.rssi_dbm, False
        counts = news.counts | {"restarts": news.has_restarted}
        if packet := news.packet:
            counts |= {"delivered": 1, "lost": packet.lost_before, "errors": bool(packet.error)}
            if packet.error not in (None, health.error):
                self._notices.say(f"warning: {name}'s program: {packet.error}")
            if packet.error:
                health.error, health.error_ms = packet.error, heard_ms
            if packet.is_reading(spec):
                health.latest = packet.values or {}
                read_ms = heard_ms - round(frame.age * slot_ms)
                facts = read_ms, frame.packet, frame.age + 1, frame.rssi_dbm
                self._store.add_reading(device.id, *facts, values=health.latest)
        self.desk.hear(name, frame, packet and packet.error, heard_ms)
        self._count(device.id, heard_ms, counts)
        self._timed_here.add(name)
        self._save_health(device)

    def _save_health(self, device: DeviceState) -> None:
        self._store.save_health(device)
        self.changed.add(device.name)

    def _count(self, device: int, time_ms: int, counts: Mapping[str, int]) -> None:
        self._store.add_counts(device, time_ms, counts)
        if self._clock.steady_ms() - self._started_ms < SETTLING_MS:
            self._early_counts.append((device, time_ms, counts))
