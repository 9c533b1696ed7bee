"""For the ESP32, where a blocking read can sleep through a whole 10 ms tick of the RTOS."""

import select
import sys
from time import ticks_diff, ticks_ms

from tsra_firmware.device import status
from tsra_firmware.wire import REAL_TIME

# Spinning answers at once, but starves WebREPL and the idle task. So it ends when the bridge has
# been quiet for this long, and in real time for so long that a tick no longer matters.
SPIN_MS = 50
REAL_TIME_SPIN_MS = 2000
NAP_MS = 100  # input ends it

received = bytearray(1)
poller = select.poll()
poller.register(sys.stdin, select.POLLIN)


def read_byte() -> int:
    quiet_since = ticks_ms()
    spin_ms = REAL_TIME_SPIN_MS if status[REAL_TIME] else SPIN_MS
    wait_ms = 0
    while True:
        for _ in poller.ipoll(wait_ms):  # unlike `poll`, it allocates only on its first call
            sys.stdin.readinto(received)  # type: ignore[misc]
            return received[0]
        if ticks_diff(ticks_ms(), quiet_since) > spin_ms:
            wait_ms = NAP_MS


def write(frame: bytearray) -> None:
    sys.stdout.write(frame)  # type: ignore[call-overload]
