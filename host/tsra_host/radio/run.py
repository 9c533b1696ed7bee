"""Records a run from a gateway's serial port, be it a board's or the model's."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from tsra_firmware.radio import frames
from tsra_host.boards.serial.connection import BoardUnplugged, Connection
from tsra_host.boards.serial.finding import connect
from tsra_host.boards.serial.prompt import restart
from tsra_host.errors import BadInput, TsraError
from tsra_host.radio.flashing import START_S
from tsra_host.radio.lines import GATEWAY_HELLO, LineReader
from tsra_host.radio.network import AnyNetwork, Network
from tsra_host.radio.readings import ReadingLog
from tsra_host.radio.recorded import RecordedSlots
from tsra_host.radio.transcript import Transcript
from tsra_host.records.layout import Mode
from tsra_host.records.writer import RecordUnwritable, RecordWriter
from tsra_host.running.launcher import Job, Launcher
from tsra_host.running.recording import Outcome, close_record
from tsra_host.running.signals import INTERRUPTED, StopRequest

SILENCE_S = 10.0  # time enough for a gateway to restart
SILENT_SLOTS = 3


Kind = TypeVar("Kind", bound=AnyNetwork)
Listener = Callable[[bytes], bool]  # takes what the gateway printed; says if that told of a slot


@dataclass
class GatewayRun(ABC, Generic[Kind]):
    network: Kind
    folder: Path | None = None
    live_view: bool = False
    say: Callable[[str], None] = lambda text: None
    on_json_line: Callable[[str], None] | None = None

    def on_port(self, port_name: str) -> Outcome:
        with contextlib.ExitStack() as closing:
            return self.record("radio", lambda: self._connect(port_name, closing))

    def record(self, mode: Mode, start: Callable[[], Connection]) -> Outcome:
        """`start` gives the connection to the gateway."""
        writer = RecordWriter(self.folder, self.network.scenario, mode)
        try:
            connection = start()
            transcript, listener = self._begin(connection, writer)
        except BaseException:
            writer.discard()
            raise
        with StopRequest() as should_stop:
            with Launcher() as launcher:
                if self.live_view:
                    view = ["-m", "tsra_host.reports.live", str(writer.folder.resolve())]
                    launcher.start(Job("the live view", view))
                patience_s = SILENCE_S + SILENT_SLOTS * self.network.slot_us / 1e6
                failure, elapsed_s = _follow(
                    connection, transcript, listener, patience_s, should_stop
                )
            try:
                transcript.finish()
            except RecordUnwritable as error:
                failure = failure or str(error)
            return close_record(writer, transcript.slot, elapsed_s, failure)

    @abstractmethod
    def _connect(self, port_name: str, closing: contextlib.ExitStack) -> Connection: ...

    @abstractmethod
    def _begin(
        self, connection: Connection, writer: RecordWriter
    ) -> tuple[RecordedSlots, Listener]:
        """Refuse a board that is not this network's gateway."""


class RadioRun(GatewayRun[Network]):
    """On micro:bits with radio frames 1."""

    def _connect(self, port_name: str, closing: contextlib.ExitStack) -> Connection:
        """Restart the gateway, and with it the network, so that the run begins at slot 0."""
        connection = closing.enter_context(connect(port_name, self.say))
        restart(connection)
        return connection

    def _begin(
        self, connection: Connection, writer: RecordWriter
    ) -> tuple[RecordedSlots, Listener]:
        self._greet(connection, writer.folder)
        readings = ReadingLog(writer, self.on_json_line)
        transcript = Transcript(self.network, writer, readings, self.say)
        reader = LineReader()

        def listen(data: bytes) -> bool:
            lines = list(reader.feed(data))
            for line in lines:
                transcript.add(line)
            return bool(lines)

        return transcript, listen

    def _greet(self, connection: Connection, folder: Path) -> None:
        flash_it = f"flash it: tsra flash {connection.name} --radio SCENARIO --as gateway"
        hello = connection.await_match(GATEWAY_HELLO, START_S)
        if not hello:
            raise BadInput(f"the board on {connection.device} is not a gateway; {flash_it}")
        if int(hello["format"]) != frames.FORMAT:
            raise BadInput(f"the gateway on {connection.device} is of another version; {flash_it}")
        if int(hello["slot_us"]) != self.network.slot_us:
            raise BadInput(
                f"the gateway on {connection.device} keeps slots of"
                f" {int(hello['slot_us']) / 1000:g} ms, and the scenario has"
                f" {self.network.scenario.slot_ms:g}; change slot_ms, or flash every board again"
            )
        lead_in_s = self.network.lead_in_slots * self.network.slot_us / 1e6
        self.say(f"Gateway on {connection.device}, recording to {folder}")
        self.say(f"Devices have {lead_in_s:.0f} s to join before slot 0")


def _follow(
    connection: Connection,
    transcript: RecordedSlots,
    listen: Listener,
    patience_s: float,
    should_stop: StopRequest,
) -> tuple[str | None, float]:
    """Return why the run ended early, if it did, and the seconds from its first slot."""
    heard_at = connection.now_s
    started_at = time.monotonic()
    failure = None
    try:
        while not transcript.is_complete:
            if should_stop():
                raise TsraError(INTERRUPTED)
            if not transcript.slot:
                started_at = time.monotonic()
            if listen(_read(connection)):
                heard_at = connection.now_s
            if connection.now_s - heard_at > patience_s:
                raise TsraError(f"the gateway told of no slot for {patience_s:.0f} s")
    except BrokenPipeError:
        failure = INTERRUPTED  # whoever read the JSON lines has had enough
    except TsraError as error:
        failure = str(error)
    return failure, time.monotonic() - started_at


def _read(connection: Connection) -> bytes:
    try:
        return connection.read()
    except BoardUnplugged:
        connection.say(f"The gateway on {connection.device} was unplugged")
    try:
        connection.reopen()
    except TsraError as error:
        raise TsraError("the gateway was unplugged, and did not come back") from error
    return b""
