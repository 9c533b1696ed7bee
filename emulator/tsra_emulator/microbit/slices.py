"""Cuts a run into slices, between which Ctrl-C takes effect."""

import signal
import threading
from collections.abc import Callable

SLICE_US = 20_000


def run_in_slices(run_to: Callable[[float], None], start_us: float, duration_us: float) -> None:
    """Raised in one of Unicorn's callbacks, KeyboardInterrupt would be printed and then lost."""
    handler = signal.getsignal(signal.SIGINT)
    holds_back = callable(handler) and threading.current_thread() is threading.main_thread()
    caught: list[int] = []
    if holds_back:
        signal.signal(signal.SIGINT, lambda number, frame: caught.append(number))
    try:
        end_us = start_us + duration_us
        while start_us < end_us:
            start_us = min(start_us + SLICE_US, end_us)
            run_to(start_us)
            if caught and callable(handler):
                handler(caught.pop(), None)
    finally:
        if holds_back:
            signal.signal(signal.SIGINT, handler)
