"""Runs a scenario on the ZeroMQ access point, with or without starting its devices."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import zmq

from tsra_emulator.network.clock import SlotClock
from tsra_emulator.network.listener import Listener
from tsra_emulator.network.roster import names_of
from tsra_emulator.network.server import RunFailed, Server
from tsra_emulator.network.shared_memory.server import SharedMemory
from tsra_emulator.network.transport import Transport
from tsra_emulator.plan import DeviceSetup
from tsra_emulator.system import can_share_memory
from tsra_host.errors import BadInput, TsraError
from tsra_host.records.layout import Mode
from tsra_host.records.writer import RecordUnwritable, RecordWriter
from tsra_host.running.access import Access, from_this_host
from tsra_host.running.launcher import Job, Launcher, check_capacity, device_jobs
from tsra_host.running.recording import Outcome, close_record
from tsra_host.running.signals import INTERRUPTED, StopRequest
from tsra_host.scenario import Scenario, plan_of

STARTUP_PATIENCE_S = 120.0  # without one more local device becoming ready
FIRST_REMINDER_S = 2.0

TransportChoice = Literal["auto", "zeromq"]  # how lockstep slots reach processes on this host


@dataclass
class Emulation:
    scenario: Scenario
    folder: Path | None = None
    access: Access = field(default_factory=Access)
    launch: bool = True  # start the process and board devices; otherwise wait for them all
    live_view: bool = False
    say: Callable[[str], None] = lambda text: None
    transport: TransportChoice = "auto"

    def run(self) -> Outcome:
        most_pages = check_capacity(self.scenario, self.launch)
        with (
            StopRequest() as should_stop,
            contextlib.closing(self._listen()) as listener,
            contextlib.closing(self._transport(listener, most_pages)) as transport,
        ):
            mode: Mode = "real-time" if self.scenario.slot_ms else "lockstep"
            writer = RecordWriter(self.folder, self.scenario, mode)
            server = Server(plan_of(self.scenario), transport, writer, self._open_addresses())
            clock = SlotClock(server, should_stop)
            self.say(f"Access point on {listener.endpoint}, recording to {writer.folder}")
            # Windows cannot delete a record that the live view has open, so that goes first.
            with contextlib.ExitStack() as afterwards, Launcher(self.access.child_keys) as launcher:
                try:
                    if self.live_view:  # first, so that its start-up is over before slot 0
                        view = ["-m", "tsra_host.reports.live", str(writer.folder.resolve())]
                        launcher.start(Job("the live view", view))
                    self._assemble(server, clock, launcher, should_stop)
                except BaseException:
                    server.end_all("it never started")
                    afterwards.callback(writer.discard)
                    raise
                elapsed_s, failure = _run_slots(server, clock)
            return close_record(writer, server.referee.slot, elapsed_s, failure)

    def _listen(self) -> Listener:
        try:
            return Listener(self.access.endpoint, self.access.server_keys)
        except zmq.ZMQError as error:
            raise BadInput(
                f"cannot listen on {self.access.endpoint}: {zmq.strerror(error.errno or 0)};"
                " give --bind a free port on an address of this host"
            ) from error

    def _transport(self, listener: Listener, most_pages: int) -> Transport:
        if self.transport == "auto" and not self.scenario.slot_ms and can_share_memory():
            with contextlib.suppress(OSError):  # a sandbox may forbid the calls
                return SharedMemory(listener, most_pages)
        return Transport(listener)

    def _open_addresses(self) -> list[int]:
        """Return the devices for an agent that names none: those that this run does not start."""
        devices = list(enumerate(self.scenario.devices))
        remote = [address for address, device in devices if device.runs_on == "remote"]
        local = [address for address, device in devices if device.runs_on == "process"]
        return remote if self.launch else remote + local

    def _assemble(
        self, server: Server, clock: SlotClock, launcher: Launcher, should_stop: StopRequest
    ) -> None:
        if self.launch:
            endpoint = from_this_host(server.listener.endpoint)
            launcher.start_all(device_jobs(self.scenario, endpoint), should_stop)
        # In real time, a device that someone else starts need not be there before it is due.
        needed = [
            setup
            for setup in server.plan.devices
            if self._is_launched(setup) or not (self.scenario.slot_ms and setup.joins_at)
        ]
        try:
            clock.gather(needed, self._watch_startup(launcher))
        except RunFailed as error:
            raise TsraError(str(error)) from error
        if should_stop():
            raise KeyboardInterrupt

    def _is_launched(self, setup: DeviceSetup) -> bool:
        return self.launch and self.scenario.devices[setup.address].runs_on != "remote"

    def _watch_startup(self, launcher: Launcher) -> Callable[[list[DeviceSetup]], None]:
        changed_at, count, reminded = time.monotonic(), 0, False

        def on_wait(missing: list[DeviceSetup]) -> None:
            nonlocal changed_at, count, reminded
            launcher.check_alive()
            if len(missing) != count:
                changed_at, count, reminded = time.monotonic(), len(missing), False
            waited_s = time.monotonic() - changed_at
            if waited_s > FIRST_REMINDER_S and not reminded:
                reminded = True
                self.say(f"Waiting for {names_of(missing)}")
            stuck = [setup for setup in missing if self._is_launched(setup)]
            if stuck and waited_s > STARTUP_PATIENCE_S:
                raise TsraError(f"{names_of(stuck)} did not join in {STARTUP_PATIENCE_S:.0f} s")

        return on_wait


def _run_slots(server: Server, clock: SlotClock) -> tuple[float, str | None]:
    """Run the slots and collect reports. Return their time, and why they ended early if so."""
    started_at = time.perf_counter()
    try:
        clock.run()
        failure = INTERRUPTED if server.referee.slot < server.plan.slots else None
    except (RunFailed, RecordUnwritable) as error:
        failure = str(error)
    elapsed_s = time.perf_counter() - started_at
    try:
        clock.finish(failure)
    except (RunFailed, RecordUnwritable) as error:
        failure = failure or str(error)
    return elapsed_s, failure
