"""The access point's socket: bounded queues, sends that never block, and optional CURVE."""

from collections import Counter
from typing import NamedTuple

import zmq

from tsra_emulator.network.authentication import start_authenticator
from tsra_emulator.network.protocol import Refusal, encode

# Frames between MAX_FRAME_BYTES and this are counted and refused. Larger ones lose the connection
# before they are stored. With QUEUED_FRAMES, this bounds what one peer can make us hold.
TRANSPORT_LIMIT_BYTES = 2 << 20
QUEUED_FRAMES = 32
QUEUED_BEACONS = 1000
TICK_MS = 100

# Plain ints: pyzmq's enum flags cost more than the send itself.
_DONTWAIT = int(zmq.DONTWAIT)
_ROUTE = int(zmq.DONTWAIT | zmq.SNDMORE)
_POLLIN = int(zmq.POLLIN)


class ServerKeys(NamedTuple):
    """CURVE keys in Z85."""

    public: bytes
    secret: bytes
    allowed_clients: frozenset[bytes]


class Listener:
    def __init__(self, endpoint: str, keys: ServerKeys | None = None) -> None:
        self.refused: Counter[str] = Counter()  # by kind
        self.rejected_keys = 0
        self._keys = keys
        self._context = zmq.Context()
        socket = self._socket = self._context.socket(zmq.ROUTER)
        socket.linger = 200
        socket.maxmsgsize = TRANSPORT_LIMIT_BYTES
        socket.rcvhwm = QUEUED_FRAMES
        socket.sndhwm = QUEUED_BEACONS
        socket.rcvtimeo = TICK_MS
        socket.backlog = 4096
        socket.router_mandatory = True  # so that a send tells us when a peer is gone
        socket.ipv6 = "[" in endpoint
        if keys:
            self._require(keys)
        try:
            socket.bind(endpoint)
        except zmq.ZMQError:
            self.close()
            raise
        self.endpoint = socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, identity: bytes, data: bytes) -> bool:
        """Return False if the peer has gone. A peer that is merely not reading loses the frame."""
        try:
            self._socket.send(identity, _ROUTE)
            self._socket.send(data, _DONTWAIT)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH
        return True

    def refuse(self, identity: bytes, refusal: Refusal) -> None:
        self.refused[refusal.kind] += 1
        self.send(identity, encode("refused", str(refusal)))

    def wait(self, timeout_ms: int) -> bool:
        return bool(self._socket.poll(timeout_ms))

    def wait_with(self, descriptor: int, timeout_ms: int) -> bool:
        """Like `wait`, but also stop waiting once the descriptor is readable."""
        ready = zmq.zmq_poll([(self._socket, _POLLIN), (descriptor, _POLLIN)], timeout_ms)
        return any(source != descriptor for source, _ in ready)

    def next_sender(self) -> bytes | None:
        """Wait up to TICK_MS for a message. Unless this returns None, `read_body` must follow."""
        try:
            return self._socket.recv()
        except zmq.Again:
            return None

    def read_body(self) -> bytes:
        body = self._socket.recv()
        if not self._socket.get(zmq.RCVMORE):
            return body
        while self._socket.get(zmq.RCVMORE):
            self._socket.recv()
        raise Refusal("malformed", "a message is one frame, with no empty delimiter")

    def callback(self, domain: str, client_key: bytes) -> bool:
        """Return whether the client with this key may connect."""
        allowed = self._keys is not None and client_key in self._keys.allowed_clients
        self.rejected_keys += not allowed
        return allowed

    def close(self) -> None:
        self._socket.close()
        self._context.term()

    def _require(self, keys: ServerKeys) -> None:
        start_authenticator(self._context, self.callback)
        self._socket.curve_secretkey = keys.secret
        self._socket.curve_publickey = keys.public
        self._socket.curve_server = True
