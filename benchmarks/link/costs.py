"""The greenhouse's frames, and the heap that each of its boards needs.

    python -m benchmarks.link.costs

The heap is that of MicroPython in Node, whose words are 32 bits as a board's are.
"""

from contextlib import closing

from benchmarks.measuring import run_main
from tsra_emulator.sx1262.board import LoraBoard
from tsra_emulator.sx1262.cable import LoraCable
from tsra_firmware.link import frames
from tsra_host import load_scenario
from tsra_host.boards.serial.connection import Connection
from tsra_host.boards.serial.filesystem import Remote
from tsra_host.cli.examples import MANUAL_EXAMPLES
from tsra_host.link.modelled_lora import ModelledLora
from tsra_host.link.user_files import PROGRAM_MODULE
from tsra_host.radio.programs import PROGRAM_FILE
from tsra_host.scenario.sections.radio import frame_bytes

NAMES = ("bed-1", "door", "valve")


def heap_bytes(model: ModelledLora, board: LoraBoard) -> int:
    """Load all but run nothing, since this build collects only between statements."""
    remote = Remote(Connection(LoraCable(board, model.air)))

    def in_use() -> int:
        for statement in ("import gc;gc.collect()", "0"):
            remote.run(statement)
        return int(remote.ask("gc.mem_alloc()"))

    def growth() -> int:
        before = in_use()
        remote.run(f"_r={{}}\nfor _p in open({PROGRAM_FILE!r}).read().split('\\n\\n'):exec(_p,_r)")
        if board is not model.gateway:
            remote.run(f"import {PROGRAM_MODULE}")
        return in_use() - before

    return remote.resuming(growth)


def main() -> None:
    with closing(ModelledLora(load_scenario(MANUAL_EXAMPLES / "greenhouse.toml"))) as model:
        network = model.network
        sizes = {"beacon": frames.BEACON_BYTES, "with a command": frames.COMMAND_BEACON_BYTES}
        for device in map(network.devices.__getitem__, NAMES):
            size = sizes[device.name] = frame_bytes(device.values, bool(device.commands), True)
            sizes[f"{device.name} with counters"] = size + 2 * frames.COUNTERS
        for name, size in (sizes | {"longest": frames.MOST_FRAME_BYTES}).items():
            print(f"{name}: {size} bytes, {network.timing.airtime_us(size) / 1000:.1f} ms")
        boards = {"gateway": model.gateway} | {name: model.devices[name] for name in NAMES}
        for board in model.air.boards:
            del board.files["main.py"]
        for name, board in boards.items():
            used, flash = heap_bytes(model, board), sum(map(len, board.files.values()))
            free = network.profile.heap_bytes - used
            print(f"{name}: {flash:,} bytes of flash, {used:,} of heap, which leaves {free:,}")


if __name__ == "__main__":
    run_main(main)
