"""Runs on a board, and on CPython for the expected output."""

from tsra_agent.gateway.policy import create_gateway, hear_slot, next_call
from tsra_agent.stream import draw, load_stream
from tsra_agent.words import zeros

try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int


def main():
    gateway, stream, total = create_gateway(20), zeros(4), 0
    load_stream(stream, [1, 2, 3, 4])
    heap_lock()
    for slot in range(3000):
        total = (total >> 1) + (next_call(gateway, slot) >> 1)
        hint = draw(stream) << 5 | draw(stream) & 31
        hear_slot(gateway, slot, draw(stream) % 22 - 2, draw(stream) & 15, hint)
    heap_unlock()
    print(total, sum(gateway))
