"""Unwraps the 16-bit counters in a device's frames, and adds them up over its restarts."""

from collections import Counter

from tsra_firmware.radio import frames

WRAP = 1 << frames.WORD_BITS
COUNTERS = {
    "arrived": frames.ARRIVALS,
    "transmissions": frames.SENT,
    "withheld": frames.WITHHELD,
    "awake": frames.AWAKE_SLOTS,
    "wakeups": frames.SYNCS,
    "missed_beacons": frames.MISSED_BEACONS,
    "ignored": frames.IGNORED,
}


class Ledger:
    """One device's counts, up to its last frame that was heard.

    What it did between that frame and a restart is never told, so `slots` leaves that time out.
    """

    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.packet = -1  # the last one's number, counted from 0 over all restarts
        self._last: tuple[int, ...] | None = None
        self._last_slot = 0

    def forget_life(self) -> None:
        self._last = None

    def add(self, slot: int, frame: tuple[int, ...]) -> int | None:
        """`slot` is the gateway's. Return the slot at which the device started, if that is news."""
        born = None
        if self._last is None or self._last[frames.BORN] != frame[frames.BORN]:
            born = frame[frames.BORN] and max(0, slot - (slot - frame[frames.BORN]) % WRAP)
            fresh = [0] * frames.FRAME_WORDS
            fresh[frames.PACKET] = -1
            self._last, self._last_slot = tuple(fresh), born - 1
        for name, word in COUNTERS.items():
            self.totals[name] += (frame[word] - self._last[word]) % WRAP
        self.totals["slots"] += slot - self._last_slot
        # Packets leave a queue in order, so all before this one have been delivered or lost.
        self.packet += (frame[frames.PACKET] - self._last[frames.PACKET]) % WRAP
        self.totals["settled"] = self.packet + 1
        self._last, self._last_slot = frame, slot
        return born


def reading_in(frame: tuple[int, ...]) -> int | None:
    high = frame[frames.READING_HIGH]
    reading = (high - WRAP * (high >= WRAP // 2)) << frames.WORD_BITS | frame[frames.READING_LOW]
    return None if reading == frames.NO_READING else reading
