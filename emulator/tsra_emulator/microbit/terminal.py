"""A modelled board's serial port as a pseudo-terminal, for programs that expect a real one."""

import contextlib
import os
import select
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from tsra_emulator.microbit.air import Air
from tsra_emulator.microbit.board import Microbit

STEP_US = 2_000
HURRY_US = 50_000  # for this long after a byte has passed, the board runs as fast as it can


@contextlib.contextmanager
def on_terminal(board: Microbit, air: Air | None = None) -> Iterator[str]:
    """Yield the port's name, while a thread runs the board, or all the boards of `air`."""
    import tty

    board_end, host_end = os.openpty()  # holding the host's end open keeps the line up
    closing = threading.Event()
    try:
        tty.setraw(host_end)
        os.set_blocking(board_end, False)
        with ThreadPoolExecutor(1) as pool:
            serving = pool.submit(_serve, board, air or board, board_end, closing)
            try:
                yield os.ttyname(host_end)
            finally:
                closing.set()
                serving.result()
    finally:
        os.close(board_end)
        os.close(host_end)


def _serve(board: Microbit, world: Air | Microbit, line: int, closing: threading.Event) -> None:
    last_byte_us = world.now_us
    rest_s = 0.0
    while not closing.is_set():
        if select.select([line], [], [], rest_s)[0]:
            board.serial.write(os.read(line, 4096))
            last_byte_us = world.now_us
        began = time.perf_counter()
        world.run(STEP_US)
        if output := board.serial.read():
            last_byte_us = world.now_us
            with contextlib.suppress(BlockingIOError):  # what nobody reads is lost, as over USB
                os.write(line, output)
        quiet = world.now_us - last_byte_us > HURRY_US
        rest_s = max(0.0, began + STEP_US / 1e6 - time.perf_counter()) if quiet else 0.0
