"""Runs LoRa boards side by side on one medium. The board that is furthest behind goes next."""

from collections.abc import Iterable

from tsra_emulator.microbit.medium import AnyTuning, Frame, Links, Medium
from tsra_emulator.sx1262.board import LoraBoard

SLICE_US = 1_000_000


class LoraAir:
    def __init__(self, boards: Iterable[LoraBoard] = (), links: Links | None = None) -> None:
        self.now_us = 0.0
        self.boards: list[LoraBoard] = []
        self.medium = Medium(links or Links())
        self.frames = self.medium.frames
        for board in boards:
            self.add(board)

    def close(self) -> None:
        """End the boards' processes."""
        for board in list(self.boards):
            self.remove(board)

    def add(self, board: LoraBoard) -> None:
        board.now_us = board.radio.since_us = self.now_us
        board.radio.medium = self.medium
        self.boards.append(board)

    def remove(self, board: LoraBoard) -> None:
        self.boards.remove(board)
        board.close()

    def run(self, duration_us: float, until_printed_by: LoraBoard | None = None) -> None:
        end_us = self.now_us + duration_us
        printed = until_printed_by.serial.printed if until_printed_by else b""
        while self.now_us < end_us and not printed:
            self._run_to(min(end_us, self.now_us + SLICE_US), printed)

    def inject(self, payload: bytes, tuning: AnyTuning, start_us: float) -> None:
        """Send a frame from no board, now or later."""
        end_us = start_us + tuning.frame_us(payload)
        self.medium.carry(Frame(None, start_us, end_us, payload, tuning))

    def _run_to(self, end_us: float, printed: bytes | bytearray) -> None:
        steps = [board.next_step_us() for board in self.boards]
        while (earliest := min(steps)) < end_us and not printed:
            index = steps.index(earliest)
            steps[index] = end_us
            self.boards[index].step(min(steps))
            steps[index] = self.boards[index].next_step_us()
        self.now_us = min(earliest, end_us)
        for board in self.boards:
            board.radio.advance(self.now_us)
            board.now_us = self.now_us
        self.medium.forget_before(self.now_us)
