"""The micro:bit has no `sys.stdin`. Its `uart` is the USB port until someone calls `init`."""

from time import sleep_ms

from microbit import uart

from tsra_firmware.device import status
from tsra_firmware.wire import REAL_TIME

# A nap can last a 6 ms tick, so in real time it comes only when the bridge has been quiet for long.
POLLS_BEFORE_NAPPING = 50
REAL_TIME_POLLS = 30000

received = bytearray(1)


def read_byte() -> int:
    polls = REAL_TIME_POLLS if status[REAL_TIME] else POLLS_BEFORE_NAPPING
    while not uart.any():
        if polls:
            polls -= 1
        else:
            sleep_ms(1)
    uart.readinto(received)
    return received[0]


def write(frame: bytearray) -> None:
    uart.write(frame)
