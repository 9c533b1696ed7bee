"""Tells ZeroMQ which CURVE clients to admit. Unless something does, it admits them all.

This is the handler of ZeroMQ's RFC 27. pyzmq's own needs an event loop that Windows lacks.
"""

import threading
from collections.abc import Callable

import zmq
from zmq.utils import z85

ZAP_ENDPOINT = "inproc://zeromq.zap.01"
ADMITTED = (b"200", b"OK")
REFUSED = (b"400", b"Unknown key")


def start_authenticator(
    context: zmq.Context[zmq.Socket[bytes]], admits: Callable[[str, bytes], bool]
) -> None:
    """Ask `admits` about each client's domain and Z85 key, until the context is terminated."""
    socket = context.socket(zmq.REP)
    socket.linger = 0
    socket.bind(ZAP_ENDPOINT)
    threading.Thread(target=_answer_requests, args=(socket, admits), daemon=True).start()


def _answer_requests(socket: zmq.Socket[bytes], admits: Callable[[str, bytes], bool]) -> None:
    try:
        while True:
            version, request, domain, _, _, mechanism, *key = socket.recv_multipart()
            admitted = mechanism == b"CURVE" and admits(domain.decode(), z85.encode(key[0]))
            socket.send_multipart(
                [version, request, *(ADMITTED if admitted else REFUSED), b"", b""]
            )
    except zmq.ContextTerminated:
        pass
    finally:
        socket.close()
