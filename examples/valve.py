"""The greenhouse's valve: a relay on GP7. After a power cut it is shut."""

from machine import Pin

relay = Pin(7, Pin.OUT, value=0)


def command(name: str, value: bool) -> None:
    relay.value(value)


def read() -> "dict[str, bool]":
    return {"open": relay.value() == 1}
