"""A LoRa board's serial port as pyserial's would be, with waits in virtual time."""

from tsra_emulator.microbit.cable import Cable
from tsra_emulator.sx1262.air import LoraAir
from tsra_emulator.sx1262.board import LoraBoard

WAIT_US = 250_000


class LoraCable(Cable):
    port = "the modelled board"

    def __init__(self, board: LoraBoard, air: LoraAir) -> None:
        super().__init__(board, air)
        self._board, self._air = board, air

    def read(self, size: int = 1) -> bytes:
        if not self.in_waiting:
            self._air.run(WAIT_US, until_printed_by=self._board)
        return super().read(size) if self.in_waiting else b""
