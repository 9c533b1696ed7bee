"""A reading for `tsra flash --radio --reading`. This runs on a micro:bit, not on the host."""

from microbit import temperature  # type: ignore[import-not-found]


def read() -> int:
    """Called when a packet arrives, with the heap locked: whole numbers only, and be quick."""
    celsius: int = temperature()
    return celsius
