"""The greenhouse's door: a reed switch from GP6 to ground, which is closed while the door is."""

from machine import Pin

switch = Pin(6, Pin.IN, Pin.PULL_UP)


def setup(node) -> None:
    switch.irq(node.send, Pin.IRQ_RISING | Pin.IRQ_FALLING)
    node.send()  # so that the door's state is known from the start


def read() -> "dict[str, bool]":
    return {"open": switch.value() == 1}
