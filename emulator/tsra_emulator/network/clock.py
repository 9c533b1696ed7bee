"""When slots open and close: in lockstep with the devices, or on an absolute schedule."""

import time
from collections.abc import Callable

from tsra_emulator.network.protocol import CUT_OFF, HASTY_REPORT_WAIT_S, OVERRUN
from tsra_emulator.network.roster import names_of
from tsra_emulator.network.server import RunFailed, Server
from tsra_emulator.plan import DeviceSetup
from tsra_emulator.system import poll_overshoot_s

FLUSH_S = 0.25
MESSAGES_AT_A_FLUSH = 1000

FIRST_SLOT_DELAY_S = 0.05
PROBES_A_SECOND = 200  # while devices gather; each one wakes a process


class Patience:
    """A time-out that does not run while this process is suspended, as by Ctrl-Z."""

    def __init__(self, seconds: float) -> None:
        self._left_s = seconds
        self._checked_at = time.perf_counter()

    def exhausted(self) -> bool:
        now = time.perf_counter()
        self._left_s -= min(now - self._checked_at, 2 * FLUSH_S)
        self._checked_at = now
        return self._left_s <= 0


class SlotClock:
    """Takes a server through a run. `should_stop` is asked at least ten times a second."""

    def __init__(self, server: Server, should_stop: Callable[[], bool]) -> None:
        self._server = server
        self._should_stop = should_stop
        self._flush_at = 0.0

    def gather(
        self, needed: list[DeviceSetup], on_wait: Callable[[list[DeviceSetup]], None]
    ) -> None:
        """Wait until the needed devices are ready. `on_wait` is told who is missing."""
        server, owners = self._server, self._server.roster.owners

        def is_missing(device: DeviceSetup) -> bool:
            return device.address not in owners or not owners[device.address].ready

        probe_at = 0.0
        while not self._should_stop() and any(map(is_missing, reversed(needed))):
            if self._flush_if_due():
                if (now := time.perf_counter()) >= probe_at:
                    probe_at = now + len(server.roster.peers) / PROBES_A_SECOND
                    server.probe(list(server.roster.peers.values()))
                on_wait(list(filter(is_missing, needed)))
            server.receive()

    def run(self) -> None:
        """Run every slot, unless told to stop. Raises RunFailed."""
        self._server.started = True
        self._flush_at = 0.0  # so that the record has its first slot at once
        slot_ms = self._server.plan.slot_ms
        if slot_ms:
            self._run_real_time(slot_ms / 1000)
        else:
            self._run_lockstep()

    def finish(self, reason: str | None) -> None:
        """End the run for every device, with the reason if it is early, and collect reports."""
        server = self._server
        server.end_all(reason)
        server.flush()
        server.write_beliefs()
        wait_s = min(server.plan.timeout_s, HASTY_REPORT_WAIT_S if reason else float("inf"))
        patience = Patience(wait_s)
        due = len(server.roster.owners)
        while server.roster.peers and not patience.exhausted():
            if not server.receive():
                server.probe(list(server.roster.peers.values()))
            elif len(server.roster.owners) < due:
                patience, due = Patience(wait_s), len(server.roster.owners)
        server.flush()

    def _run_lockstep(self) -> None:
        server, transport = self._server, self._server.transport
        while server.referee.slot < server.plan.slots and not self._should_stop():
            server.open_slot()
            patience = None
            while not transport.all_answered():
                if not server.receive() and not transport.all_answered():
                    patience = patience or Patience(server.plan.timeout_s)
                    if not self._keep_waiting(patience):
                        return
            server.close_slot()
            if time.perf_counter() >= self._flush_at:
                self._flush_if_due()
                server.receive_queued(MESSAGES_AT_A_FLUSH)  # slots in memory never look

    def _keep_waiting(self, patience: Patience) -> bool:
        server = self._server
        if self._flush_if_due():
            server.probe(server.transport.silent_peers())
        if patience.exhausted():
            peers = server.transport.silent_peers()
            silent = [device for peer in peers for device in peer.devices.values()]
            raise RunFailed(
                f"{names_of(sorted(silent, key=lambda device: device.address))} stopped answering"
                f" in slot {server.referee.slot}: nothing came for {server.plan.timeout_s:g} s"
                " (the scenario's timeout_s)"
            )
        return not self._should_stop()

    def _run_real_time(self, slot_s: float) -> None:
        server = self._server
        epoch = time.perf_counter() + FIRST_SLOT_DELAY_S
        while server.referee.slot < server.plan.slots:
            start = epoch + server.referee.slot * slot_s
            self._listen_until(start, lambda: False)
            if self._should_stop():
                return
            self._run_timed_slot(start, slot_s)
            self._flush_if_due()

    def _run_timed_slot(self, start: float, slot_s: float) -> None:
        server = self._server
        cut_off = start + CUT_OFF * slot_s
        server.open_slot(beacon=time.perf_counter() < cut_off)
        beacon_s = time.perf_counter() - start
        overran = beacon_s > OVERRUN * slot_s
        if overran:
            server.excuse_slot()
        self._listen_until(cut_off, server.transport.all_answered)
        # What is queued now came in time, or while this process was not scheduled.
        server.receive_queued(2 * len(server.transport.owing))
        answer_s = time.perf_counter() - start
        server.close_slot()
        server.referee.note_timing(round(beacon_s * 1e6), round(answer_s * 1e6), overran)

    def _listen_until(self, moment: float, done: Callable[[], bool]) -> None:
        server = self._server
        while not done() and (left_s := moment - time.perf_counter()) > 0:
            # A poll counts whole milliseconds and may end late, so the last stretch is slept.
            whole_ms = max(0, int(min(left_s - poll_overshoot_s(), 0.1) * 1000))
            if server.listener.wait(whole_ms):
                server.receive()
            elif not whole_ms:
                time.sleep(min(left_s, 0.0002))
            elif left_s > 0.1 and self._should_stop():
                return

    def _flush_if_due(self) -> bool:
        now = time.perf_counter()
        if now < self._flush_at:
            return False
        self._flush_at = now + FLUSH_S
        self._server.flush()
        return True
