"""Turns Ctrl-C into a request to stop between slots, so that the record stays whole."""

import signal
import threading
import time
from typing import Any, Self

from tsra_emulator.system import stop_signals

INTERRUPTED = "it was interrupted"
ECHO_S = 1.0  # wrappers such as timeout and make pass one signal on twice


class StopRequest:
    """A second Ctrl-C acts as usual, for a run that is stuck."""

    def __init__(self) -> None:
        self._requested = False
        self._requested_at = 0.0
        self._previous: dict[int, Any] = {}

    def __call__(self) -> bool:
        return self._requested

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in stop_signals():
                self._previous[number] = signal.signal(number, self._on_signal)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _on_signal(self, *_: object) -> None:
        now = time.monotonic()
        if not self._requested:
            self._requested, self._requested_at = True, now
        elif now - self._requested_at > ECHO_S:
            raise KeyboardInterrupt
