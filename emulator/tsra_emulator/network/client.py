"""A device's side of the protocol, for agent processes and board bridges."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import zmq

from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.devices.counters import Counts, CountSlots
from tsra_emulator.network.connection_monitor import (
    TICK_MS,
    ConnectionMonitor,
    LinkError,
    LinkRefused,
)
from tsra_emulator.network.protocol import (
    CALLS,
    COUNTS_IN_A_MESSAGE,
    MAX_TEXT,
    TIMETABLES,
    Refusal,
    encode,
    unpack,
)
from tsra_emulator.network.shared_memory.client import Seat, Step
from tsra_emulator.network.shared_memory.descriptor_passing import take_over, wait_at
from tsra_emulator.plan import DeviceSetup, Report
from tsra_emulator.system import can_share_memory

__all__ = ["TICK_MS", "ClientKeys", "End", "Link", "LinkError", "LinkRefused", "Step", "Welcome"]

HEARTBEAT_MS = 2000
HEARTBEAT_TIMEOUT_MS = 10_000


class ClientKeys(NamedTuple):
    """CURVE keys in Z85."""

    public: bytes
    secret: bytes
    server_public: bytes


class Welcome(NamedTuple):
    slots: int
    slot_ms: float | None
    timeout_s: float
    devices: list[DeviceSetup]
    count_slots: CountSlots = CountSlots()


class End(NamedTuple):
    """In place of a beacon: no slot opens, and the access point wants reports."""

    slot: int
    feedback: int
    reason: str | None  # why the run ended early


class Link:
    """Call `hello` and `ready`, `answer` each beacon until the end, then send the `reports`."""

    def __init__(
        self, endpoint: str, keys: ClientKeys | None = None, heartbeat: bool = True
    ) -> None:
        """`heartbeat` notices a host that vanishes without closing the connection."""
        self._endpoint = endpoint
        self._real_time = False
        self._had_beacon = self._guided = False
        self._patience_s: float | None = TICK_MS / 1000
        self._meeting_place: object = None
        self._seat: Seat | None = None
        self._context = zmq.Context()
        socket = self._socket = self._context.socket(zmq.DEALER)
        socket.linger = 500
        socket.rcvtimeo = TICK_MS
        socket.sndtimeo = HEARTBEAT_TIMEOUT_MS
        socket.ipv6 = "[" in endpoint
        if heartbeat:
            socket.heartbeat_ivl = HEARTBEAT_MS
            socket.heartbeat_timeout = HEARTBEAT_TIMEOUT_MS
        if keys:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = keys
        self._monitor = ConnectionMonitor(socket, endpoint, keys is not None)
        try:
            socket.connect(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise LinkRefused(
                f"cannot connect to {endpoint!r}: {error.strerror}; write tcp://HOST:PORT"
            ) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def hello(
        self, claims: Sequence[str | int], on_wait: Callable[[], None] = lambda: None
    ) -> Welcome:
        """Claim devices by name or address, waiting for the access point if it is not up yet."""
        self._send("hello", list(claims))
        while True:
            message = self._receive(on_wait)
            if message[0] == "refused":
                raise LinkRefused(f"the access point refused: {message[-1]}")
            if message[0] == "welcome":
                break
        try:
            run, fields = message[1], DeviceSetup._fields
            devices = [DeviceSetup(**{k: d[k] for k in fields if k in d}) for d in message[2]]
            count_slots = CountSlots(run.get("count_at", 0), run.get("count_every", 0))
            welcome = Welcome(run["slots"], run["slot_ms"], run["timeout_s"], devices, count_slots)
        except (AttributeError, LookupError, TypeError) as error:
            raise LinkError("the access point's welcome is not valid") from error
        self._real_time = bool(welcome.slot_ms)
        self._meeting_place = run.get("shared_memory")
        self._guided = any(device.guided for device in devices)
        if run.get("needs"):
            self._send("can", [CALLS, TIMETABLES])
        return welcome

    def share_memory(self) -> None:
        """Take `answer_until_end` off the socket, if both sides can. Call before `ready`."""
        if not isinstance(self._meeting_place, str) or not can_share_memory():
            return
        with contextlib.suppress(OSError, ValueError), wait_at(self._meeting_place) as door:
            self._send("share")
            while self._receive(lambda: None)[0] not in ("shared", "refused"):
                pass
            self._seat = Seat(take_over(door), self._guided)

    def block_for_ever(self) -> None:
        """Stop watching the connection, for a process that has another way to learn of the end.

        A wait with a time-out sets a kernel timer for every beacon.
        """
        self._socket.rcvtimeo = -1
        self._patience_s = None

    def ready(self) -> None:
        self._send("ready")

    def next_beacon(self, on_wait: Callable[[], None] = lambda: None) -> Beacon | End:
        """Wait for a beacon. In real time, stale ones are passed over, except the very first.

        The first beacon is the slot at which the devices come to life.
        """
        beacon = None
        while beacon is None:
            beacon = _as_beacon(self._receive(on_wait))
        while (
            self._real_time and self._had_beacon and type(beacon) is Beacon and self._socket.poll(0)
        ):
            beacon = _as_beacon(self._receive(on_wait)) or beacon
        self._had_beacon = True
        return beacon

    def answer(self, slot: int, frames: list[Frame]) -> None:
        self._send("answer", slot, frames if self._guided else [frame[:3] for frame in frames])

    def answer_until_end(self, beacon: Beacon | End, step: Step) -> End:
        """Answer this beacon and each later one, and return the end."""
        while isinstance(beacon, Beacon):
            self.answer(beacon.slot, step(beacon))
            if self._seat:
                beacon = self._answer_in_memory(self._seat, beacon.slot, step)
            else:
                beacon = self.next_beacon()
        return beacon

    def counts(self, slot: int, counts: list[Counts]) -> None:
        for first in range(0, len(counts), COUNTS_IN_A_MESSAGE):
            self._send("counts", slot, counts[first : first + COUNTS_IN_A_MESSAGE])
        if self._seat:
            self._seat.has_mail = True

    def note(self, text: str) -> None:
        """Put a remark in the record and in the summary's warnings."""
        self._send("note", text[:MAX_TEXT])

    def quit(self, reason: str) -> None:
        """Give up the names. In lockstep, that ends the run with this reason."""
        self._send("quit", reason[:MAX_TEXT])

    def reports(self, reports: dict[int, Report]) -> None:
        """Send each device's report, and wait until the access point has them or has gone."""
        for address, report in reports.items():
            self._send("report", address, report)
        try:
            while (message := self._receive(lambda: None))[0] != "bye":
                if message[0] == "refused":
                    break
        except LinkError:
            pass

    def close(self) -> None:
        if self._seat:
            self._seat.close()
            self._seat = None
        self._context.destroy(linger=500 if self._monitor.connected else 0)

    def _answer_in_memory(self, seat: Seat, answered: int, step: Step) -> Beacon | End:
        """Go on from the slot after `answered`, and return the end."""
        seat.slot = answered
        while not seat.ended:
            frames = seat.serve(step, self._patience_s)
            if frames is not None:
                self.answer(seat.slot, frames)
            while self._socket.poll(0):
                if end := _as_beacon(self._receive(lambda: None)):
                    return end
            self._monitor.check()
        return self.next_beacon()

    def _send(self, kind: str, *fields: Any) -> None:
        try:
            self._socket.send(encode(kind, *fields))
        except zmq.Again as error:
            raise LinkError(f"the access point at {self._endpoint} is not reading") from error

    def _receive(self, on_wait: Callable[[], None]) -> list[Any]:
        while True:
            try:
                return _understood(self._socket.recv())
            except zmq.Again:
                self._monitor.check()
                on_wait()


def _understood(data: bytes) -> list[Any]:
    try:
        return unpack(data)
    except Refusal as refusal:
        raise LinkError(f"cannot understand the access point: {refusal}") from refusal


def _as_beacon(message: list[Any]) -> Beacon | End | None:
    try:
        if message[0] == "beacon":
            return Beacon(*map(int, message[1 : 1 + len(Beacon._fields)]))
        if message[0] == "end":
            return End(int(message[1]), int(message[2]), message[3])
    except (LookupError, TypeError, ValueError) as error:
        raise LinkError(f"the access point's {message[0]} is not valid") from error
    return None
