"""Unwraps the 16-bit counters in a device's frames, and adds them up over its restarts."""

from collections import Counter
from dataclasses import dataclass, field

from tsra_firmware.radio import frames

WRAP = 1 << frames.WORD_BITS
COUNTERS = {
    "settled": frames.PACKET,  # packets leave a queue in order, so none before this one is in it
    "arrived": frames.ARRIVALS,
    "transmissions": frames.SENT,
    "withheld": frames.WITHHELD,
    "awake": frames.AWAKE_SLOTS,
    "wakeups": frames.SYNCS,
    "missed_beacons": frames.MISSED_BEACONS,
    "ignored": frames.IGNORED,
}
MOST_IN_A_SLOT = 8  # that a counter gains, over a long time
KEPT_LIVES = 4


@dataclass
class Life:
    """What a board has told since it started afresh."""

    slot: int
    words: dict[int, int] = field(
        default_factory=lambda: dict.fromkeys(COUNTERS.values(), 0) | {frames.PACKET: -1}
    )


class Ledger:
    """One device's counts, up to its last frame that was heard.

    What it did between that frame and a restart is never told, so `slots` leaves that time out.
    """

    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.has_twin = False  # one board cannot go back to an earlier life, or count backwards
        self._lives: dict[int, Life] = {}  # by BORN, the last to be heard last

    @property
    def packet(self) -> int:
        """The last one's number, counted from 0 over all restarts."""
        return self.totals["settled"] - 1

    def forget_lives(self) -> None:
        self._lives.clear()

    def add(self, slot: int, frame: tuple[int, ...]) -> int | None:
        """`slot` is the gateway's. Return the slot at which the device started, if that is news."""
        born, key = None, frame[frames.BORN]
        if key in self._lives:
            self.has_twin |= key != next(reversed(self._lives))
            life = self._lives.pop(key)
        else:
            born = key and max(0, slot - (slot - key) % WRAP)
            life = Life(born - 1)
        self._lives = dict([*self._lives.items(), (key, life)][-KEPT_LIVES:])
        most = WRAP if born is not None else max(WRAP // 2, MOST_IN_A_SLOT * (slot - life.slot))
        for name, word in COUNTERS.items():
            if (gain := (frame[word] - life.words[word]) % WRAP) > most:
                self.has_twin = True
            else:
                self.totals[name] += gain
                life.words[word] = frame[word]
        self.totals["slots"] += slot - life.slot
        life.slot = slot
        return born


def reading_in(frame: tuple[int, ...]) -> int | None:
    high = frame[frames.READING_HIGH]
    reading = (high - WRAP * (high >= WRAP // 2)) << frames.WORD_BITS | frame[frames.READING_LOW]
    return None if reading == frames.NO_READING else reading
