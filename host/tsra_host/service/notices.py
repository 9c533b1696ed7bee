"""What needs attention beyond single devices. Each is said once, as it begins."""

import contextlib
from collections.abc import Callable

from tsra_host.service.clock import HOUR_MS


class Notices:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._lasting: dict[str, str] = {}  # by subject
        self._passing: dict[str, int] = {}  # when each was last true

    def say(self, text: str) -> None:
        with contextlib.suppress(OSError):  # the log may be on the disk that is full
            self._say(text)

    def set(self, subject: str, trouble: str | None, relief: str = "all right again") -> None:
        if trouble != self._lasting.get(subject) and (trouble or relief):
            self.say(f"warning: {subject}: {trouble}" if trouble else f"{subject}: {relief}")
        self._lasting.pop(subject, None)
        if trouble:
            self._lasting[subject] = trouble

    def has(self, subject: str) -> bool:
        return subject in self._lasting

    def note(self, text: str | None, steady_ms: int) -> None:
        """It stays for an hour."""
        if text:
            if text not in self._passing:
                self.say(f"warning: {text}")
            self._passing[text] = steady_ms

    def forget_old(self, steady_ms: int) -> None:
        self._passing = {text: at for text, at in self._passing.items() if at > steady_ms - HOUR_MS}

    def current(self) -> list[str]:
        """The page's thread calls this, hence the copies."""
        lasting = [f"{subject}: {trouble}" for subject, trouble in self._lasting.copy().items()]
        return [*lasting, *self._passing.copy()]
