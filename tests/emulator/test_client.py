"""A device's link in lockstep, against an access point that the tests play by hand."""

import time
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
import zmq

from tsra_emulator.network.client import TICK_MS, Beacon, End, Link, LinkError


@pytest.fixture
def serving():
    """Yield a function that sends to a link which has answered slot 0, and the link's result."""
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.rcvtimeo, socket.linger = 60_000, 0
        port = socket.bind_to_random_port("tcp://127.0.0.1")

        def serve():
            with Link(f"tcp://127.0.0.1:{port}") as link:
                return link.answer_until_end(Beacon(0, -2), lambda beacon: [(0, *beacon[:2])])

        def exchange(message, answered=False):
            data = message if isinstance(message, bytes) else msgpack.packb(message)
            socket.send_multipart([identity, data])
            return msgpack.unpackb(socket.recv_multipart()[1]) if answered else None

        pool = ThreadPoolExecutor(1)
        result = pool.submit(serve)
        identity, _ = socket.recv_multipart()
        yield exchange, result
    pool.shutdown()


def test_each_beacon_gets_one_answer_whatever_comes_between(serving):
    exchange, result = serving
    assert exchange([1, "beacon", 1, 7], answered=True) == [1, "answer", 1, [[0, 1, 7]]]
    exchange([1, "ping"])
    exchange([1, "news", 8, 9])
    assert exchange([1, "beacon", 2, 3], answered=True) == [1, "answer", 2, [[0, 2, 3]]]
    time.sleep(2 * TICK_MS / 1000)
    assert exchange([1, "beacon", 3, 4], answered=True) == [1, "answer", 3, [[0, 3, 4]]]
    exchange([1, "end", 4, -1, "enough"])
    assert result.result(60) == End(4, -1, "enough")


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (b"\xc1", "not one msgpack value"),
        (b"\x94\x01", "not one msgpack value"),
        (5, "a message is an array"),
        ([2, "beacon", 1, 0], "version 2"),
        ([1, "beacon", "one", 0], "beacon is not valid"),
        ([1, "beacon", 1], "beacon is not valid"),
    ],
)
def test_a_bad_beacon_is_named(serving, message, cause):
    exchange, result = serving
    exchange(message)
    with pytest.raises(LinkError, match=cause):
        result.result(60)
