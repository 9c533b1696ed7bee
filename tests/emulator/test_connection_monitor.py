"""What a peer makes of a connection that closes before ZeroMQ's handshake."""

import select
import socket
import socketserver
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import pytest
import zmq

from support import wait_until
from tsra_emulator.network import connection_monitor as watch
from tsra_emulator.network.client import ClientKeys, Link, LinkRefused
from tsra_emulator.network.listener import Listener, ServerKeys
from tsra_emulator.network.protocol import encode

OURS, THEIRS = zmq.curve_keypair(), zmq.curve_keypair()
SERVER_KEYS = ServerKeys(*THEIRS, frozenset([OURS[0]]))
CLIENT_KEYS = ClientKeys(*OURS, THEIRS[0])


@contextmanager
def serving(handle):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handle) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"tcp://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


class Forwarder:
    """As `ssh -L` and Docker do, it accepts a caller, and hangs up if nothing is behind it."""

    def __init__(self):
        self.port = None
        self.hang_ups = 0

    def __call__(self, caller, *_):
        if self.port is None:
            self.hang_ups += 1
            return
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)) as target:
            other = {caller: target, target: caller}
            while data := (source := select.select(other, [], [])[0][0]).recv(4096):
                other[source].sendall(data)

    def lead_to(self, listener):
        self.port = int(listener.endpoint.rpartition(":")[2])


@pytest.mark.parametrize("keyed", [False, True])
def test_behind_a_port_forwarder_a_peer_waits_for_the_access_point(keyed):
    forwarder, waits = Forwarder(), []

    def say_hello(endpoint):
        with Link(endpoint, CLIENT_KEYS if keyed else None) as link:
            return link.hello(["sensor"], lambda: waits.append(None))

    listener = Listener("tcp://127.0.0.1:*", SERVER_KEYS if keyed else None)
    with ThreadPoolExecutor() as pool, serving(forwarder) as endpoint, closing(listener):
        welcome = pool.submit(say_hello, endpoint)
        wait_until(lambda: welcome.done() or len(waits) * watch.TICK_MS > 1200 * watch.HANDSHAKE_S)
        assert forwarder.hang_ups and not welcome.done()
        forwarder.lead_to(listener)
        identity = wait_until(listener.next_sender)
        assert listener.read_body() == encode("hello", ["sensor"])
        listener.send(identity, encode("welcome", dict(slots=7, slot_ms=None, timeout_s=1), []))
        assert welcome.result(60).slots == 7


@pytest.mark.parametrize(
    ("server_keys", "client_keys", "fix"),
    [
        (SERVER_KEYS, None, "give --key"),
        (SERVER_KEYS, ClientKeys(*OURS, OURS[0]), "check --server-key"),
        (None, CLIENT_KEYS, "check --server-key"),
    ],
)
def test_behind_a_port_forwarder_wrong_keys_are_still_named(
    monkeypatch, server_keys, client_keys, fix
):
    monkeypatch.setattr(watch, "HANDSHAKE_S", 0.1)
    forwarder = Forwarder()
    with closing(Listener("tcp://127.0.0.1:*", server_keys)) as listener, serving(forwarder) as at:
        forwarder.lead_to(listener)
        with Link(at, client_keys) as link, pytest.raises(LinkRefused, match=fix):
            link.hello([])


def test_a_port_with_another_service_is_named():
    def answer_as_a_web_server(caller, *_):
        caller.recv(4096)
        caller.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    refused = pytest.raises(LinkRefused, match="is not an access point")
    with serving(answer_as_a_web_server) as endpoint, Link(endpoint) as link, refused:
        link.hello([])
