"""The frames that are on the air, and what becomes of each at a receiver."""

import bisect
import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

BIT_US = (1.0, 0.5, 4.0, 1.0)  # by the radio's MODE
SYNC_BYTES = 6  # the preamble and the address
LENGTH_BYTES = 1
CRC_BYTES = 2
USUAL_RSSI_DBM = -60
JUDGED_WITHIN_US = 1000  # of a frame's end


class AnyTuning(Protocol):
    """What a sender and a receiver must agree on."""

    @property
    def frequency(self) -> int: ...
    @property
    def sync_us(self) -> float: ...
    def frame_us(self, payload: bytes) -> float: ...


class Tuning(NamedTuple):
    """The micro:bit's. The defaults are MicroPython's."""

    frequency: int = 7  # MHz above 2400
    mode: int = 0
    address: int = 0x75626974
    group: int = 0

    @property
    def sync_us(self) -> float:
        return 8 * SYNC_BYTES * BIT_US[self.mode]

    def frame_us(self, payload: bytes) -> float:
        return 8 * (SYNC_BYTES + LENGTH_BYTES + len(payload) + CRC_BYTES) * BIT_US[self.mode]


@dataclass(eq=False)
class Frame:
    sender: object  # a board, or None for a frame that was injected
    start_us: float
    end_us: float
    payload: bytes
    tuning: AnyTuning
    cut_short: bool = False  # its sender was reset or turned off in the middle of it


class Fate(enum.Enum):
    HEARD = enum.auto()
    GARBLED = enum.auto()  # the address matched, and the CRC did not
    UNHEARD = enum.auto()


class Links:
    """A channel on which only collisions lose frames. Subclasses lose more."""

    # A receiver cannot tell of a frame whose sync word was hit. The kinder reading says it can.
    hears_collisions = False

    def on_sent(self, frame: Frame) -> None:
        """Take note of a frame as it starts."""

    def fate(self, frame: Frame, receiver: object, others: Sequence[Frame]) -> Fate:
        """Judge a frame that a board has listened to throughout. `others` overlapped it."""
        return Fate.GARBLED if others else Fate.HEARD

    def captures(self, frame: Frame, receiver: object, others: Sequence[Frame]) -> bool:
        """Return whether a frame is strong enough to drown those that overlap it."""
        return False

    def rssi_dbm(self, frame: Frame, receiver: object) -> float:
        return USUAL_RSSI_DBM

    def is_sensed(self, frame: Frame, receiver: object) -> bool:
        """Return whether a frame shows in a sample of the signal's strength."""
        return True


class Medium:
    def __init__(self, links: Links) -> None:
        self.links = links
        self.frames: list[Frame] = []  # all so far, by start; their reader may clear them
        self.on_frame: Callable[[], None] = lambda: None
        self._recent: list[Frame] = []

    def carry(self, frame: Frame) -> None:
        for frames in (self.frames, self._recent):
            bisect.insort(frames, frame, key=lambda each: each.start_us)
        self.links.on_sent(frame)
        self.on_frame()

    def forget_before(self, time_us: float) -> None:
        """Drop the frames that cannot overlap any that is still on the air at this time."""
        starts = (f.start_us for f in self._recent if f.end_us > time_us - JUDGED_WITHIN_US)
        oldest_us = next(starts, time_us)
        self._recent = [f for f in self._recent if f.end_us > oldest_us]

    def first_from(self, time_us: float, tuning: AnyTuning) -> Frame | None:
        return next((f for f in self._recent if f.start_us >= time_us and f.tuning == tuning), None)

    def loudest_dbm(self, time_us: float, frequency: int, receiver: object, noise: float) -> float:
        strengths = [
            self.links.rssi_dbm(frame, receiver)
            for frame in self._recent
            if frame.start_us <= time_us < frame.end_us
            and frame.tuning.frequency == frequency
            and self.links.is_sensed(frame, receiver)
        ]
        return max([noise, *strengths])

    def overlapping(self, frame: Frame) -> list[Frame]:
        return [
            other
            for other in self._recent
            if other.start_us < frame.end_us
            and frame.start_us < other.end_us
            and other.tuning.frequency == frame.tuning.frequency
            and other is not frame
        ]

    def fate(self, frame: Frame, receiver: object) -> Fate:
        others = self.overlapping(frame)
        fate = Fate.GARBLED if frame.cut_short else self.links.fate(frame, receiver, others)
        synced_us = frame.start_us + frame.tuning.sync_us
        if fate is Fate.GARBLED and any(other.start_us < synced_us for other in others):
            return fate if self.links.hears_collisions else Fate.UNHEARD
        return fate
