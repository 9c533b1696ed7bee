"""Runs boards side by side on one medium.

The board that is furthest behind always runs next. It may pass the others by as long as a frame
of theirs would take to reach its registers, so no board ever has to go back in time.
"""

import math
from collections.abc import Iterable

from tsra_emulator.microbit.board import Microbit
from tsra_emulator.microbit.medium import Frame, Links, Medium, Tuning
from tsra_emulator.microbit.slices import run_in_slices


class Air:
    def __init__(self, boards: Iterable[Microbit], links: Links | None = None) -> None:
        """Boards that have run for less time than others catch up first, alone."""
        self.boards = list(boards)
        self.now_us = max(board.now_us for board in self.boards)
        self._medium = Medium(links or Links())
        self._medium.on_frame = self._alert_receivers
        self.frames = self._medium.frames
        self._alerted = False
        for board in self.boards:
            board.run(self.now_us - board.now_us)
            board.radio.medium = self._medium

    def run(self, duration_us: float) -> None:
        run_in_slices(self._run_to, self.now_us, duration_us)

    def inject(
        self, payload: bytes, like: Frame | None = None, start_us: float | None = None
    ) -> Frame:
        """Send a frame from no board, now or later, tuned like another or as by default."""
        start_us = self.now_us if start_us is None else start_us
        if start_us < self.now_us:
            raise ValueError(f"{start_us} us is in the past; it is now {self.now_us} us")
        tuning = like.tuning if like else Tuning()
        frame = Frame(None, start_us, start_us + tuning.frame_us(payload), payload, tuning)
        self._medium.carry(frame)
        return frame

    def _alert_receivers(self) -> None:
        self._alerted = True
        for board in self.boards:
            board.radio.look_out()

    def _run_to(self, end_us: float) -> None:
        while self._step_until_a_frame(end_us):
            pass
        for board in self.boards:
            board.arrive_at(end_us)
        self._medium.forget_before(end_us)
        self.now_us = end_us

    def _step_until_a_frame(self, end_us: float) -> bool:
        """Return True when a frame starts, which may wake any board, and False at the end."""
        boards = self.boards
        steps = [board.next_step_us() for board in boards]
        sends = [step + board.radio.notice_us() for step, board in zip(steps, boards, strict=True)]
        self._alerted = False
        while not self._alerted:
            earliest = min(steps)
            if earliest >= end_us:
                return False
            index = steps.index(earliest)
            board = boards[index]
            sends[index] = math.inf
            board.step(min(end_us, min(sends) + board.radio.unaffected_us()))
            steps[index] = board.next_step_us()
            sends[index] = steps[index] + board.radio.notice_us()
        return True
