"""The radio half of an SX1262: its mode, its settings, and the frames that it sends and hears.

Nothing happens by itself. `advance` works out what has happened up to a time, which must be one
that every other board has reached.
"""

import math
from typing import NamedTuple

from tsra_emulator.microbit.medium import Fate, Frame, Medium
from tsra_emulator.sx1262.airtime import Modulation
from tsra_emulator.sx1262.commands import Flag, Mode

NOISE_DBM = -115


class Tuning(NamedTuple):
    frequency: int  # in kHz
    modulation: Modulation
    rest: bytes  # the sync word, the low-rate switch and the IQ's sense

    @property
    def sync_us(self) -> float:
        """The preamble and the header."""
        return self.modulation.symbol_us * (self.modulation.preamble + 12.25)

    def frame_us(self, payload: bytes) -> float:
        return self.modulation.airtime_us(len(payload))


class Modem:
    def __init__(self, medium: Medium, board: object) -> None:
        self.mode = Mode.STANDBY_RC
        self.since_us = 0.0
        self.flags = self.flag_mask = 0
        self.received = b""
        self.received_dbm = 0.0
        self.medium = medium
        self._board = board
        self._us_in = dict.fromkeys(Mode, 0.0)
        self._tuning = Tuning(0, Modulation(), b"")
        self._sending: Frame | None = None
        self._hears_from_us = self._gives_up_us = math.inf
        self._is_continuous = False

    @property
    def on_us(self) -> float:
        """The time out of sleep, up to the last change of mode."""
        return sum(us for mode, us in self._us_in.items() if mode != Mode.SLEEP)

    @property
    def sending_us(self) -> float:
        return self._us_in[Mode.TX]

    def enter(self, mode: Mode, now_us: float) -> None:
        if self._sending and now_us < self._sending.end_us:
            self._sending.cut_short = True
        self._us_in[self.mode] += now_us - self.since_us
        self.mode, self.since_us, self._sending = mode, now_us, None

    def send(self, now_us: float, start_us: float, tuning: Tuning, payload: bytes) -> None:
        self.enter(Mode.TX, now_us)
        end_us = start_us + tuning.frame_us(payload)
        self._sending = Frame(self._board, start_us, end_us, payload, tuning)
        self.medium.carry(self._sending)

    def listen(self, now_us: float, start_us: float, tuning: Tuning, for_us: float | None) -> None:
        """With no `for_us`, it listens on after a frame."""
        self.enter(Mode.RX, now_us)
        self._tuning, self._hears_from_us, self._is_continuous = tuning, start_us, for_us is None
        self._gives_up_us = start_us + (for_us or math.inf)

    def loudest_dbm(self, now_us: float) -> float:
        return self.medium.loudest_dbm(now_us, self._tuning.frequency, self._board, NOISE_DBM)

    def advance(self, now_us: float) -> float:
        """Return a time before which no flag can rise."""
        if self._sending:
            if now_us < self._sending.end_us:
                return self._sending.end_us
            self._finish(Flag.TX_DONE, self._sending.end_us)
        while self.mode == Mode.RX:
            # The less kind reading: it must have listened since the preamble began.
            frame = self.medium.first_from(self._hears_from_us, self._tuning)
            if not frame or frame.start_us > self._gives_up_us:
                if now_us < self._gives_up_us:
                    return min(self._gives_up_us, now_us + self._tuning.sync_us)
                self._finish(Flag.TIMEOUT, self._gives_up_us)
            elif now_us < frame.end_us:
                return min(frame.end_us, now_us + self._tuning.sync_us)
            else:
                self._receive(frame)
        return math.inf

    def _receive(self, first: Frame) -> None:
        """A stronger frame that begins within the preamble may take the receiver over."""
        rivals = [
            other
            for other in self.medium.overlapping(first)
            if other.tuning == first.tuning
            and first.start_us <= other.start_us < first.start_us + first.tuning.sync_us / 2
        ]
        fates = {frame: self.medium.fate(frame, self._board) for frame in (first, *rivals)}
        frame = next((frame for frame, fate in fates.items() if fate is Fate.HEARD), first)
        self._hears_from_us = frame.end_us
        if fates[frame] is not Fate.UNHEARD:
            self.received = frame.payload
            self.received_dbm = self.medium.links.rssi_dbm(frame, self._board)
            flags = Flag.RX_DONE | Flag.HEADER_VALID
            flags |= Flag.CRC_ERROR * (fates[frame] is Fate.GARBLED)
            self._finish(flags, frame.end_us)

    def _finish(self, flags: int, at_us: float) -> None:
        self.flags |= flags & self.flag_mask
        if self.mode == Mode.TX or not self._is_continuous:
            self.enter(Mode.STANDBY_RC, at_us)
