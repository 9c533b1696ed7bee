"""Runs alike on MicroPython and CPython: each kind of timetable, with the heap locked."""

from tsra_agent.timetable import PACKETS, burst, log, periodic

try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int

SEEDS = {"seed_words": [65535, 2, 3, 4], "common_seed_words": [5, 6, 7, 65535], "start": 3}
GROUP = dict(SEEDS, member=49_999, members=50_000, count=25_000, every=2**28, spread=2**28)
SOURCES = (
    (periodic, dict(SEEDS, period=2**28, jitter=2**28)),
    (burst, dict(GROUP, shape="beta")),
    (burst, dict(GROUP, shape="uniform")),
    (log, dict(SEEDS, slots=[3, 3, 10, 10**10])),
)


def walk_timetables():
    for kind, settings in SOURCES:
        source, history = kind.create(settings), 0
        heap_lock()
        for _ in range(200):
            history = (3 * history + kind.next_gap(source) + source[PACKETS]) % 1_000_003
        heap_unlock()
        print(history)
