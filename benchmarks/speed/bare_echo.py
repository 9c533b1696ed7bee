"""The least that lockstep could cost: a ROUTER that exchanges one message with each peer a round.

It uses the cheapest pyzmq calls, and does nothing else.
"""

import subprocess
import sys
import time

import msgpack
import zmq

MORE = int(zmq.SNDMORE)


def echo_rounds_a_second(peers: int, rounds: int) -> float:
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        children = [subprocess.Popen([sys.executable, __file__, str(port)]) for _ in range(peers)]
        try:
            identities = [socket.recv_multipart()[0] for _ in children]
            began = time.perf_counter()
            for number in range(rounds):
                data = msgpack.packb([number, -1])
                for identity in identities:
                    socket.send(identity, MORE)
                    socket.send(data)
                for _ in identities:
                    socket.recv()
                    msgpack.unpackb(socket.recv())
            return rounds / (time.perf_counter() - began)
        finally:
            for child in children:
                child.kill()
                child.wait()


def be_peer(port: str) -> None:
    socket = zmq.Context().socket(zmq.DEALER)
    socket.rcvtimeo = 120_000
    socket.connect(f"tcp://127.0.0.1:{port}")
    socket.send(b"")
    while True:
        socket.send(msgpack.packb(msgpack.unpackb(socket.recv())))


if __name__ == "__main__":
    be_peer(sys.argv[1])
