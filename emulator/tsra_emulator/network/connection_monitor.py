"""Tells a peer why its access point does not answer: not up yet, other keys, or gone."""

import socket
import sys
import time

import zmq

TICK_MS = 200
KNOCK_S = 1.0
HANDSHAKE_S = 2.0  # from when the access point is known to be up
ZEROMQ_SIGNATURE = b"\xff\0\0\0\0\0\0\0\x01\x7f"  # how each side opens, by ZeroMQ's RFC 23


class LinkError(Exception):
    """The access point has gone, or cannot be understood."""


class LinkRefused(LinkError):
    """The access point will not have this device, or the address is not usable."""


class ConnectionMonitor:
    def __init__(self, dealer: zmq.Socket[bytes], endpoint: str, has_keys: bool) -> None:
        """Make it before the socket connects."""
        self.connected = False
        self._dealer = dealer
        self._endpoint = endpoint
        self._has_keys = has_keys
        self._dropped = False
        self._greeted_at: float | None = None
        self._monitor = dealer.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_DISCONNECTED
        )

    def check(self) -> None:
        """Raise LinkError if waiting is of no use. Call it whenever nothing has come for a tick."""
        while not (self.connected and self._dropped) and self._monitor.poll(0):
            # pyzmq's own parser for this imports asyncio, which costs every agent 8 MB.
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)
            if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                raise LinkRefused(
                    "the access point refused this key; add its public file to the --allow list"
                )
            self._dropped = event == zmq.EVENT_DISCONNECTED
            self.connected |= not self._dropped
        if self._dropped and not self.connected:
            self._explain_failed_handshake()
        elif self._dropped and not self._dealer.poll(TICK_MS):  # its last words may be just behind
            self.connected = False
            raise LinkError(f"the access point at {self._endpoint} has gone")

    def _explain_failed_handshake(self) -> None:
        """A port forwarder with nothing behind it hangs up just as wrong keys make a server do."""
        if self._greeted_at is None:
            greeting = _knock(self._endpoint)
            if greeting.startswith(ZEROMQ_SIGNATURE[:1]):
                self._greeted_at = time.monotonic()  # perhaps only since our last try
            elif greeting:
                raise LinkRefused(f"{self._endpoint} is not an access point; check the port")
        elif time.monotonic() - self._greeted_at > HANDSHAKE_S:
            keyless = "if it uses keys, give --key and --server-key"
            fix = "check --server-key" if self._has_keys else keyless
            raise LinkRefused(f"{self._endpoint} closed the connection in the handshake; {fix}")


def _knock(endpoint: str) -> bytes:
    """Return the first byte that a new connection hears, if any."""
    host, _, port = endpoint.removeprefix("tcp://").rpartition(":")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), KNOCK_S) as connection:
            connection.sendall(ZEROMQ_SIGNATURE)
            return connection.recv(1)
    except (OSError, ValueError):
        return b""
