"""Plays slots from a file, between marks that the modelled micro:bit times. It is never flashed."""

import gc
from array import array

from machine import mem32
from micropython import heap_lock, heap_unlock

from tsra_agent.calls import CALL
from tsra_agent.schemes.tsra import decide, observe
from tsra_agent.slot import begin_slot, end_slot
from tsra_agent.traffic import arrivals

MARK = 0x4000051C
SCRIPT = "script"  # the three arrays, then each slot's call and feedback

# The host replaces these, and the scheme.
QUEUE_WORDS = 0
TRAFFIC_WORDS = 0
MEMORY_WORDS = 0
FOLLOWS_CALLS = 0

queue = array("i", range(QUEUE_WORDS))
traffic = array("i", range(TRAFFIC_WORDS))
memory = array("i", range(MEMORY_WORDS))
heard = array("i", range(2))


def serve() -> None:
    with open(SCRIPT, "rb") as file:
        read = file.readinto
        for words in queue, traffic, memory:
            read(words)
        gc.collect()
        print(gc.mem_free())
        heap_lock()
        try:
            while read(heard):
                feedback = heard[1]
                mem32[MARK] = 0
                if FOLLOWS_CALLS:
                    memory[CALL] = heard[0]
                packets = arrivals(traffic)
                sending = begin_slot(decide, memory, queue, packets)
                end_slot(observe, memory, queue, 0, feedback)
                mem32[MARK] = sending
        finally:
            heap_unlock()
