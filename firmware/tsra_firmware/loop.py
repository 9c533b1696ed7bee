"""The main loop: one request in, one reply out."""

import gc
import sys

from micropython import heap_lock, heap_unlock, kbd_intr

from tsra_firmware.device import allocate, arrays, catch_up, open_slot, scheme, status
from tsra_firmware.port import read_byte, write
from tsra_firmware.wire import (
    ALLOCATE,
    CURSOR,
    DIGITS,
    DONE,
    FAILED,
    FRAME_BYTES,
    HEAP_LOCKED,
    INDEX_BITS,
    INDEX_MASK,
    LOAD,
    PLATFORM,
    READ,
    REPLY_MARK,
    REQUEST_MARK,
    SCHEME_KEY,
    SCHEME_LOADED,
    SEEK,
    SEQUENCE,
    STEP,
    WRITE,
    ZERO,
    encode,
    is_intact,
    kind_of,
    value_of,
)

CTRL_C = 3

request = bytearray(FRAME_BYTES)
reply = bytearray(FRAME_BYTES)


def serve() -> int:
    """Answer requests. Return a scheme's key for main.py to load, or 0 after Ctrl-C.

    Ctrl-C is read as a byte between requests, so it never tears a slot, and calling this again
    carries on where it stopped.
    """
    kbd_intr(-1)
    status[SCHEME_LOADED] = len(scheme)
    key = 0
    while not key and receive():
        if request[SEQUENCE] != reply[SEQUENCE]:
            kind = kind_of(request)
            value = value_of(request)
            outcome = DONE
            lock_heap(kind >= STEP)
            try:
                if kind >= STEP:
                    catch_up(value)
                    if kind == STEP:
                        value = open_slot()
                elif kind == LOAD:
                    key = status[SCHEME_KEY] = value
                else:
                    value = manage(kind, value)
            except Exception as error:
                lock_heap(False)
                print(repr(error))
                outcome = FAILED
            encode(reply, outcome, request[SEQUENCE], value)
        reply[0] = REPLY_MARK
        write(reply)
    lock_heap(False)
    kbd_intr(CTRL_C)
    return key


def receive() -> bool:
    """Wait for an intact request, passing over all else. Return False on Ctrl-C."""
    filled = 0
    while True:
        byte = read_byte()
        if byte == CTRL_C:
            return False
        if byte == REQUEST_MARK:
            filled = 1
        elif filled and ZERO <= byte < ZERO + DIGITS:
            request[filled] = byte
            filled = (filled + 1) % FRAME_BYTES
            if not filled and is_intact(request):
                return True


def manage(kind: int, value: int) -> int:
    """Carry out a request that is not on the slot path."""
    if kind == READ:
        return arrays[value >> INDEX_BITS][value & INDEX_MASK]
    if kind == PLATFORM:
        return ord(sys.platform[value]) if value < len(sys.platform) else 0
    if kind == SEEK:
        status[CURSOR] = value
    elif kind == WRITE:
        arrays[status[CURSOR] >> INDEX_BITS][status[CURSOR] & INDEX_MASK] = value
        status[CURSOR] += 1
    else:
        gc.collect()
        if kind == ALLOCATE:
            arrays.append(allocate(value))
        value = gc.mem_free()
    return value


def lock_heap(locked: bool) -> None:
    """While slots run the heap is locked, so no collection can ever delay an answer."""
    if locked != status[HEAP_LOCKED]:
        status[HEAP_LOCKED] = locked
        if locked:
            heap_lock()
        else:
            heap_unlock()
