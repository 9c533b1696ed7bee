"""For the ESP32, where a blocking read can sleep through a whole 10 ms tick of the RTOS."""

import select
import sys

received = bytearray(1)
poller = select.poll()
poller.register(sys.stdin, select.POLLIN)


def read_byte() -> int:
    while True:
        for _ in poller.ipoll(0):  # unlike `poll`, it allocates only on its first call
            sys.stdin.readinto(received)  # type: ignore[misc]
            return received[0]


def write(frame: bytearray) -> None:
    sys.stdout.write(frame)  # type: ignore[call-overload]
