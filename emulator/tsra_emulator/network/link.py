"""A device's side of the protocol, for agent processes and board bridges."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import msgpack
import zmq

from tsra_emulator.counting import Counts, CountSlots
from tsra_emulator.network.protocol import (
    COUNTS_IN_A_MESSAGE,
    MAX_TEXT,
    VERSION,
    Refusal,
    encode,
    pack,
    unpack,
)
from tsra_emulator.plan import DeviceSetup, Frame, Report

TICK_MS = 200
HEARTBEAT_MS = 2000
HEARTBEAT_TIMEOUT_MS = 10_000


class LinkError(Exception):
    """The access point has gone, or cannot be understood."""


class LinkRefused(LinkError):
    """The access point will not have this device, or the address is not usable."""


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


class Beacon(NamedTuple):
    slot: int
    feedback: int  # for the slot before
    end: bool = False  # no slot opens; the access point wants reports
    reason: str | None = None  # why the run ended early


Step = Callable[[int, int], list[Frame]]  # a slot's frames, from its number and the feedback


class Link:
    """Call `hello` and `ready`, `answer` each beacon until the end, then send the `reports`."""

    def __init__(
        self, endpoint: str, keys: ClientKeys | None = None, heartbeat: bool = True
    ) -> None:
        """`heartbeat` notices a host that vanishes without closing the connection."""
        self._endpoint = endpoint
        self._keys = keys
        self._real_time = False
        self._had_beacon = False
        self._connected = False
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
        self._monitor = socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_DISCONNECTED
        )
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
        return welcome

    def block_for_ever(self) -> None:
        """Stop watching the connection, for a process that has another way to learn of the end.

        A wait with a time-out sets a kernel timer for every beacon.
        """
        self._socket.rcvtimeo = -1

    def ready(self) -> None:
        self._send("ready")

    def next_beacon(self, on_wait: Callable[[], None] = lambda: None) -> Beacon:
        """Wait for a beacon. In real time, stale ones are passed over, except the very first.

        The first beacon is the slot at which the devices come to life.
        """
        beacon = None
        while beacon is None:
            beacon = _as_beacon(self._receive(on_wait))
        while self._real_time and self._had_beacon and not beacon.end and self._socket.poll(0):
            beacon = _as_beacon(self._receive(on_wait)) or beacon
        self._had_beacon = True
        return beacon

    def answer(self, slot: int, frames: list[Frame]) -> None:
        self._send("answer", slot, frames)

    def answer_until_end(self, beacon: Beacon, step: Step) -> Beacon:
        """Answer this beacon and each later one, and return the end."""
        while not beacon.end:
            if self._real_time:
                self.answer(beacon.slot, step(beacon.slot, beacon.feedback))
                beacon = self.next_beacon()
            else:
                beacon = self._answer_in_lockstep(beacon, step) or self.next_beacon()
        return beacon

    def counts(self, slot: int, counts: list[Counts]) -> None:
        for first in range(0, len(counts), COUNTS_IN_A_MESSAGE):
            self._send("counts", slot, counts[first : first + COUNTS_IN_A_MESSAGE])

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
        self._context.destroy(linger=500 if self._connected else 0)

    def _answer_in_lockstep(self, beacon: Beacon, step: Step) -> Beacon | None:
        """Go on for as long as plain beacons come promptly, calling as little as possible.

        A process that shares its core wakes with cold caches, and then a call takes microseconds.
        """
        send, receive, unpack_unchecked = self._socket.send, self._socket.recv, msgpack.unpackb
        slot, feedback = beacon.slot, beacon.feedback
        while True:
            answer = pack((VERSION, "answer", slot, step(slot, feedback)))
            try:
                send(answer)
            except zmq.Again as error:
                raise self._not_reading() from error
            try:
                data = receive()
                version, kind, slot, feedback = unpack_unchecked(data)
            except zmq.Again:
                return None
            except (ValueError, TypeError):
                break
            if version != VERSION or kind != "beacon" or not type(slot) is type(feedback) is int:
                break
        return _as_beacon(_understood(data))

    def _send(self, kind: str, *fields: Any) -> None:
        try:
            self._socket.send(encode(kind, *fields))
        except zmq.Again as error:
            raise self._not_reading() from error

    def _not_reading(self) -> LinkError:
        return LinkError(f"the access point at {self._endpoint} is not reading")

    def _receive(self, on_wait: Callable[[], None]) -> list[Any]:
        while True:
            try:
                return _understood(self._socket.recv())
            except zmq.Again:
                self._check_connection()
                on_wait()

    def _check_connection(self) -> None:
        while self._monitor.poll(0):
            # pyzmq's own parser for this imports asyncio, which costs every agent 8 MB.
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._connected = True
            elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                raise LinkRefused(
                    "the access point refused this key; add its public file to the --allow list"
                )
            elif not self._connected:
                self._handshake_failed()
            elif not self._socket.poll(TICK_MS):  # its last words may be just behind
                self._connected = False
                raise LinkError(f"the access point at {self._endpoint} has gone")

    def _handshake_failed(self) -> None:
        # ZeroMQ gives up for good after a security mismatch, so the first failure may be the last.
        fix = "check --server-key" if self._keys else "if it uses keys, give --key and --server-key"
        raise LinkRefused(f"{self._endpoint} closed the connection in the handshake; {fix}")


def _understood(data: bytes) -> list[Any]:
    try:
        return unpack(data)
    except Refusal as refusal:
        raise LinkError(f"cannot understand the access point: {refusal}") from refusal


def _as_beacon(message: list[Any]) -> Beacon | None:
    try:
        if message[0] == "beacon":
            return Beacon(int(message[1]), int(message[2]))
        if message[0] == "end":
            return Beacon(int(message[1]), int(message[2]), True, message[3])
    except (LookupError, TypeError, ValueError) as error:
        raise LinkError(f"the access point's {message[0]} is not valid") from error
    return None
