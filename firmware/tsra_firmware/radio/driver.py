"""The radio interface, for the micro:bit. Only `start` may allocate.

start(channel)        set the radio up, and listen
switch_on()           listen again
switch_off()
send(frame)           at once, with no carrier sense and no retry; then listen
receive_into(frame)   the length of the oldest intact frame, or None; never waits
was_disturbed()       whether any frame's address was heard since the last call, intact or not
quietness()           of the channel at this moment, in -dBm
"""

from machine import mem32
from microbit import display
from radio import config, on, receive_bytes_into, send_bytes

# At 250 kbit/s a frame outlasts the jitter between two senders. At 1 Mbit/s they can slip past.
RATE_250_KBIT = 2
ON_AIR_ADDRESS = 0x34737261  # apart from the default, which every other micro:bit program uses
QUEUED_FRAMES = 4

# Registers, from the nRF51 reference manual
TASKS_DISABLE = 0x40001010
TASKS_RSSISTART = 0x40001014
EVENTS_ADDRESS = 0x40001104
RSSISAMPLE = 0x40001548

send = send_bytes
receive_into = receive_bytes_into
# `radio.on` and `radio.off` allocate and free the queue. With no arguments, this only restarts.
switch_on = config


def start(channel: int) -> None:
    display.off()  # its refresh interrupt adds jitter
    config(channel=channel, address=ON_AIR_ADDRESS, data_rate=RATE_250_KBIT, queue=QUEUED_FRAMES)
    on()


def switch_off() -> None:
    mem32[TASKS_DISABLE] = 1


def was_disturbed() -> int:
    began = mem32[EVENTS_ADDRESS]
    mem32[EVENTS_ADDRESS] = 0
    return began


def quietness() -> int:
    mem32[TASKS_RSSISTART] = 1  # it takes less time than the next line does to begin
    return mem32[RSSISAMPLE]
