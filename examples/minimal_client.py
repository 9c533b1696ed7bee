"""A whole device from docs/internals/protocol.md alone: ALOHA, with nothing but pyzmq and msgpack.

python examples/minimal_client.py tcp://127.0.0.1:5555 NAME
"""

import random
import sys

import msgpack
import zmq

VERSION = 1
ARRIVAL = 0.3
TRANSMIT = 0.5

socket = zmq.Context().socket(zmq.DEALER)
socket.rcvtimeo = 60_000
socket.linger = 1000
socket.connect(sys.argv[1])


def send(*message: object) -> None:
    socket.send(msgpack.packb([VERSION, *message]))


def receive(*wanted: str) -> list:
    while True:
        _version, *message = msgpack.unpackb(socket.recv())
        if message[0] == "refused":
            sys.exit(f"refused: {message[1]}")
        if message[0] in wanted:
            return message


send("hello", [sys.argv[2]])
_, _run, [device] = receive("welcome")
address, deadline = device["address"], device["deadline"]
send("ready")

queue: list[int] = []  # the slot in which each packet arrived
counts = {"arrived": 0, "transmissions": 0, "delivered": 0, "expired": 0}
sent_in = None
while True:
    kind, slot, feedback, *_ = receive("beacon", "end")
    if feedback == address and sent_in == slot - 1:
        queue.pop(0)
        counts["delivered"] += 1
    while queue and slot - queue[0] >= deadline:
        queue.pop(0)
        counts["expired"] += 1
    if kind == "end":
        break
    if random.random() < ARRIVAL:
        queue.append(slot)
        counts["arrived"] += 1
    frames = []
    if queue and random.random() < TRANSMIT:
        frames = [[address, slot - queue[0], 0]]
        sent_in = slot
        counts["transmissions"] += 1
    send("answer", slot, frames)

send("report", address, {**counts, "queued": len(queue)})
receive("bye")
print(counts)
