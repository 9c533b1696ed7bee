"""The time of day, on a computer whose clock may jump."""

import time
from datetime import UTC, datetime, timedelta

HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
JUMP_MS = 2000
UNIX_EPOCH = datetime.fromtimestamp(0, UTC)


class Clock:
    """It follows the computer's clock only in `take_jump`, so no jump goes unnoticed."""

    def __init__(self) -> None:
        self.offset_ms = self._wall_ms() - self.steady_ms()

    def steady_ms(self) -> int:
        if hasattr(time, "CLOCK_BOOTTIME"):  # which counts a suspend too
            return time.clock_gettime_ns(time.CLOCK_BOOTTIME) // 1_000_000
        return time.monotonic_ns() // 1_000_000

    def now_ms(self) -> int:
        return self.steady_ms() + self.offset_ms

    def take_jump(self) -> int:
        change_ms = self._wall_ms() - self.now_ms()
        self.offset_ms += change_ms
        return change_ms if abs(change_ms) >= JUMP_MS else 0

    def _wall_ms(self) -> int:
        return time.time_ns() // 1_000_000


def iso_time(time_ms: int) -> str:
    return (UNIX_EPOCH + timedelta(milliseconds=time_ms)).isoformat(timespec="milliseconds")


def span_in_words(span_ms: float) -> str:
    for unit, size_ms in (("d", DAY_MS), ("h", HOUR_MS), ("min", 60_000)):
        if span_ms >= 2 * size_ms:
            return f"{span_ms // size_ms:,.0f} {unit}"
    return f"{max(span_ms, 0) // 1000:.0f} s"
