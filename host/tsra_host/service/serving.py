"""The service's loop. Nothing is acknowledged, offered or published before it is stored."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tsra_host.link import troubles
from tsra_host.link.commands import Command
from tsra_host.link.lines import Status
from tsra_host.link.network import LinkNetwork
from tsra_host.link.session import Turn
from tsra_host.service.clock import Clock
from tsra_host.service.files import Files
from tsra_host.service.fleet import Fleet
from tsra_host.service.gateways import Gateway
from tsra_host.service.mqtt import Broker
from tsra_host.service.notices import Notices
from tsra_host.service.state import NetworkState
from tsra_host.service.store import Store

INBOX_EVERY_S = 0.1
FILES_EVERY_S = 0.5
CURSOR_EVERY_S = 1.0
WATCH_EVERY_MS = 5000
SAVE_EVERY_MS = 60_000
PATIENCE_MS = 10_000  # and three slots


class Service:
    def __init__(
        self,
        store: Store,
        state: NetworkState,
        files: Files,
        gateway: Gateway,
        clock: Clock,
        notices: Notices,
        keep_ms: int,
        broker: Broker | None = None,
    ) -> None:
        self.store, self._files, self.gateway, self._clock = store, files, gateway, clock
        self._notices, self._keep_ms, self._broker = notices, keep_ms, broker
        self._due: dict[str, float] = {}
        self._drained: Status | None = None  # the last status, if no frame is behind it
        self._is_heard: bool | None = None  # None until it is either heard or missed
        self._heard_ms = clock.steady_ms()
        self._mismatch: str | None = None
        self._published: object = None
        self._jump_ms = 0
        self._is_failing = False
        self.fleet = Fleet(store, state, gateway.network_of(files.scenario), clock, notices)
        self._unadopted: LinkNetwork | None = self.fleet.network
        self._stale_commands = store.last_id("commands")

    def save(self) -> None:
        with self._storing():
            self.fleet.save()

    def step(self) -> None:
        fleet, data = self.fleet, b"" if self._unadopted else self.gateway.read()
        self._jump_ms += self._clock.take_jump()
        if self._unadopted or self._jump_ms:
            self._catch_up()
        turns = fleet.session.feed(data)
        for turn in turns:
            if self._hear(turn) and (turn.frames or fleet.desk.is_busy):
                with self._storing():  # one transaction for all that has come
                    fleet.take(turn)
                    for later in filter(self._hear, turns):
                        fleet.take(later)
                    fleet.desk.step(fleet.network, self._drained, fleet.state.slot_ms)
        self._talk_to_broker()
        while fleet.desk.offers:
            fleet.session.offer(*fleet.desk.offers.pop())
        self.gateway.write(fleet.session.reply(self._clock.steady_ms() / 1000))
        self._do_chores()

    @contextmanager
    def _storing(self) -> Iterator[None]:
        """After a failure the gateway still holds its frames, and tells of them again."""
        changes = self.store.db.total_changes
        try:
            with self.store.writing():
                yield
        except sqlite3.OperationalError as error:
            self._notices.set(
                "The store", f"{error}. The gateway keeps readings while it has room."
            )
            self._is_failing, self._drained = True, None
            self.fleet.load()
        else:
            if self.store.db.total_changes > changes:
                self._is_failing = False
                self._notices.set("The store", None)

    def _catch_up(self) -> None:
        """Both are tried again until they are stored."""
        with self._storing():
            if self._unadopted:
                self.fleet.adopt(self._unadopted)
            if self._jump_ms:
                self.fleet.follow_jump(self._jump_ms)
        if self._is_failing:
            time.sleep(FILES_EVERY_S)
            return
        if self._broker and self._unadopted:
            self._broker.announce()
        self._unadopted, self._jump_ms = None, 0

    def _hear(self, turn: Turn) -> bool:
        """Return whether it is this network's gateway."""
        self._mismatch = troubles.of_gateway(self.fleet.network, turn.status)
        self._notices.set("The gateway", self._mismatch)
        if turn.status.network != self.fleet.state.id or self._unadopted or self._jump_ms:
            return False
        if not self._is_heard:
            self._notices.say(f"Gateway on {self.gateway.name}")
            self.gateway.confirm()
        self._is_heard, self._heard_ms = True, self._clock.steady_ms()
        self._drained = turn.status if turn.is_drained else None
        self.fleet.watch(turn)
        return True

    def _talk_to_broker(self) -> None:
        commands = []
        if self._broker and not self._unadopted:
            commands = self._broker.step(self.fleet, bool(self._is_heard))
        self.fleet.desk.settled.clear()
        self._take_commands(commands)
        for command in commands if self._is_failing else ():
            command.state, command.reason = "refused", "the service cannot write its store"
            self.fleet.desk.settled.append(command)

    def _take_commands(self, commands: list[Command]) -> None:
        if commands:
            with self._storing():
                for command in commands:
                    self.fleet.desk.accept(command)

    def _do_chores(self) -> None:
        fleet, real_s, steady_ms = self.fleet, time.monotonic(), self._clock.steady_ms()
        if self._is_due("inbox", real_s, INBOX_EVERY_S):
            commands = self.store.commands("state = 'new' ORDER BY id")
            for command in commands:
                command.life_ms *= command.id > self._stale_commands  # or it may be days old
            self._take_commands(commands)
        if self._is_due("files", real_s, FILES_EVERY_S):
            self._unadopted = (
                self._files.changed_network(self.gateway.network_of) or self._unadopted
            )
        if self._unadopted:
            return
        if (
            self.gateway.trouble
            or steady_ms - self._heard_ms > PATIENCE_MS + 3 * fleet.state.slot_ms
        ):
            self._miss_gateway(steady_ms)
        if self._is_due("watch", steady_ms, WATCH_EVERY_MS):
            self._notices.forget_old(steady_ms)
            with self._storing():
                if self._drained or self._is_heard is False:
                    fleet.look_for_silence(self._drained is not None)
                fleet.desk.step(fleet.network, self._drained, fleet.state.slot_ms)
        if self._is_due("cursor", real_s, CURSOR_EVERY_S) and self._has_published_more():
            self.save()
        if self._is_due("save", steady_ms, SAVE_EVERY_MS):
            with self._storing():
                fleet.save()
                self.store.prune(fleet.state, self._keep_ms)

    def _has_published_more(self) -> bool:
        """What a killed service has not saved of this, the next one publishes again."""
        state, before = self.fleet.state, self._published
        self._published = state.published, len(state.announced)
        return self._published != before

    def _miss_gateway(self, steady_ms: int) -> None:
        gateway, session = self.gateway, self.fleet.session
        silence = troubles.of_silence(gateway.name, session)
        self._notices.set("The gateway", gateway.trouble or self._mismatch or silence)
        self._is_heard, self._heard_ms, self._drained, self._mismatch = False, steady_ms, None, None
        session.start_afresh()
        gateway.look_elsewhere()

    def _is_due(self, chore: str, now: float, every: float) -> bool:
        is_due = now >= self._due.get(chore, now)
        if is_due:
            self._due[chore] = now + every
        return is_due
