"""The radio. The flasher puts the board's own from `drivers` in this module's place.

air                      the buffer that frames are sent from and received into
start()                  set the radio up. Return "", or what is wrong.
is_broken()              whether it needs another `start`; until then, the rest does nothing
load(length)             get ready to send that much of `air`, which takes up to WAKE_US
fire(length)             send it at once, and return when it is out
listen()                 it hears frames that begin WAKE_US from now, or later
received()               the length of a frame that is now in `air`; 0, or SPOILED. Never waits.
strength()               of that frame, in -dBm
loudest(span_us)         the strongest signal for a while, frame or not, in -dBm
switch_off()
"""

from tsra_firmware.link.drivers.sx1262 import (
    POLL_US,
    WAKE_US,
    air,
    fire,
    is_broken,
    listen,
    load,
    loudest,
    received,
    start,
    strength,
    switch_off,
)

__all__ = [
    "POLL_US",
    "WAKE_US",
    "air",
    "fire",
    "is_broken",
    "listen",
    "load",
    "loudest",
    "received",
    "start",
    "strength",
    "switch_off",
]
