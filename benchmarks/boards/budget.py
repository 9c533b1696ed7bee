"""What the agent costs a board: bytes on flash, heap, and bytes a slot on the wire.

It flashes the micro:bit firmware in QEMU and current MicroPython in Node (make board-tools).
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import TOOLS, Verdicts, run_main
from tsra_agent.feedback import NACK, SILENCE
from tsra_emulator.channel.messages import Beacon
from tsra_emulator.plan import DeviceSetup
from tsra_host.boards.cable.board import Board
from tsra_host.boards.cable.line import Line
from tsra_host.boards.cable.loading import Unfit
from tsra_host.boards.emulators.processes import emulated_microbit, emulated_node_board
from tsra_host.boards.install.flashing import Flashed, Flasher
from tsra_host.scenario import plan_of, resolve
from tsra_host.schemes.table import load_scheme

SLOTS = 1000
DEADLINE = 5
LONGEST_TRIED = 20


def setup_of(scheme: str, deadline: int = DEADLINE) -> DeviceSetup:
    device = {"name": "a", "scheme": scheme, "arrival": 0.4, "deadline": deadline, "success": 0.6}
    return plan_of(resolve({"slots": SLOTS, "device": [device]})).devices[0]


def state_bytes(scheme: str) -> int:
    return 4 * len(load_scheme(scheme).create(setup_of(scheme).settings))


def play(port: str, scheme: str) -> tuple[float, int]:
    """Return the bytes a slot in both directions, and the free heap afterwards."""
    with Line(port) as line:
        board = Board(line, setup_of(scheme))
        line.retry_after_s = line.patience_s  # a busy host must not add retries to the count
        before = line.bytes_moved
        for slot in range(SLOTS):
            board.step(Beacon(slot, (SILENCE, NACK, 0, 1)[slot % 4]))
        return (line.bytes_moved - before) / SLOTS, board.free_heap()


def heap_in_use(port: str) -> int:
    """Interrupt the board, collect and ask. The WebAssembly build collects between commands."""
    with Line(port) as line:
        line.reach_prompt()
    asking = ["exec", "import gc;gc.collect()", "exec", "gc.collect();print(gc.mem_alloc())"]
    command = [sys.executable, "-m", "mpremote", "connect", port, "resume", *asking]
    return int(subprocess.run(command, capture_output=True, check=True, timeout=60).stdout)


def longest_deadline(port: str, scheme: str) -> int:
    with Line(port) as line:
        for deadline in range(DEADLINE, LONGEST_TRIED):
            try:
                Board(line, setup_of(scheme, deadline))
            except Unfit:
                return deadline - 1
    return LONGEST_TRIED


def measure(port: str, verdicts: Verdicts) -> Flashed:
    blank_heap = heap_in_use(port)
    alone = Flasher(port).flash(["tsra"])
    wire_bytes, _ = play(port, "tsra")
    heap = heap_in_use(port) - blank_heap
    every = Flasher(port).flash()
    print(f"\n{alone.board}, MicroPython {alone.micropython}, {alone.form}")
    print(f"       flash, tsra alone: {alone.flash_bytes:,} bytes")
    print(f"       flash, {len(every.schemes)} schemes: {every.flash_bytes:,} bytes")
    print(f"       heap in use with tsra, above a blank board's: {heap:,} bytes")
    verdicts.at_most("bytes a slot on the wire", wire_bytes, 24)
    return every


def main() -> None:
    verdicts = Verdicts()
    verdicts.at_most("bytes of tsra's state", state_bytes("tsra"), 128)
    with emulated_microbit() as port:
        every = measure(port, verdicts)
        free = {scheme: play(port, scheme)[1] for scheme in every.schemes}
        fsra_deadline = longest_deadline(port, "fsra")
        if every.left_out:
            print(f"       left out by default: {', '.join(every.left_out)}")
            rest = Flasher(port).flash(list(every.left_out))
            free |= {scheme: play(port, scheme)[1] for scheme in rest.schemes}
        for scheme, free_bytes in free.items():
            print(f"       {scheme}: state {state_bytes(scheme):,} bytes, free heap {free_bytes:,}")
        print(f"       longest deadline for fsra: {fsra_deadline}")
        verdicts.at_least("KB of heap free, with any scheme", min(free.values()) / 1024, 1.5)
    with tempfile.TemporaryDirectory() as flash, emulated_node_board(TOOLS, Path(flash)) as port:
        measure(port, verdicts)
    sys.exit(verdicts.missed)


if __name__ == "__main__":
    run_main(main)
