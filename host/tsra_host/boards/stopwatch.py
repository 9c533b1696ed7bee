"""Times a scheme's slots on the modelled micro:bit. It needs the extra `radio`."""

import random
from array import array
from typing import NamedTuple

from tsra_agent.calls import SPARE, THIS_SLOT, call_to
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_emulator.channel.messages import Beacon
from tsra_emulator.compiler.sources import stripped
from tsra_emulator.devices.station import Device
from tsra_emulator.microbit.board import Microbit
from tsra_emulator.microbit.repl import Repl
from tsra_emulator.plan import DeviceSetup
from tsra_host.boards.build.flat import LAUNCHER, flat_program, squeezed
from tsra_host.boards.build.sources import CORE_KEY, entries_of
from tsra_host.errors import TsraError
from tsra_host.schemes.table import load_scheme

PROGRAM = "tsra_firmware.stopwatch"
SCRIPT = "script"
PIECE_BYTES = 256
POLL_US = 100_000
START_US = 10_000_000
LONGEST_SLOT_US = 200_000


class Timing(NamedTuple):
    """Of each slot's arrivals, decision and feedback, with the interrupts that fell in them."""

    instructions: list[int]
    duration_us: list[float]
    free_heap_bytes: int


def time_slots(firmware: bytes, setup: DeviceSetup, slots: int, neighbours: int) -> Timing:
    """Run a device among others, who win, collide and keep silent at random.

    It must have address 0, random traffic and no `feedback_loss`.
    """
    device = Device(setup, load_scheme(setup.scheme))
    arrays = {"QUEUE": device.queue, "TRAFFIC": device.traffic, "MEMORY": device.memory}
    settings = [f"{name}_WORDS = {len(words)}" for name, words in arrays.items()]
    settings.append(f"FOLLOWS_CALLS = {setup.guided:d}")
    for (module, name), role in zip(entries_of(setup.scheme), ("decide", "observe"), strict=True):
        settings.append(f"from {module} import {name} as {role}")
    script = b"".join(words.tobytes() for words in arrays.values())
    decisions, heard = _play(device, slots, neighbours)

    board = Microbit(firmware)
    repl = Repl(board)
    program = flat_program(PROGRAM, {PROGRAM: "\n".join(settings)})
    _write(repl, f"_tsra_{CORE_KEY}.py", program.encode())
    _write(repl, SCRIPT, script + array("i", heard).tobytes())
    _write(repl, "main.py", squeezed(stripped(LAUNCHER)).encode())
    board.reset()
    printed, give_up_us = b"", board.now_us + START_US + slots * LONGEST_SLOT_US
    while b">>> " not in printed and board.now_us < give_up_us:
        board.run(POLL_US)
        printed += board.serial.read()

    starts, ends = board.marks[::2], board.marks[1::2]
    if [mark.value for mark in ends] != decisions:
        said = printed.partition(b"MicroPython v")[0].decode(errors="replace").strip()
        raise TsraError(f"{setup.scheme} ran otherwise on the modelled micro:bit: {said}")
    pairs = list(zip(starts, ends, strict=True))
    return Timing(
        [end.instructions - start.instructions for start, end in pairs],
        [end.time_us - start.time_us for start, end in pairs],
        int(printed.strip(b"\0").split()[0]),
    )


def _play(device: Device, slots: int, neighbours: int) -> tuple[list[int], list[int]]:
    """Return each slot's decision, and its call and feedback by turns."""
    chance, caller = random.Random(1), random.Random(2)
    decisions, heard = [], [SILENCE]
    for slot in range(slots):
        call = caller.choice([call_to(0), call_to(1), THIS_SLOT, THIS_SLOT | SPARE])
        sent = device.step(Beacon(slot, heard[-1], call)) is not None
        winner = 0 if sent else chance.randint(1, neighbours)
        outcomes = [winner, NACK, NACK if sent else SILENCE, MISSED]
        decisions.append(int(sent))
        heard += [call, *chance.choices(outcomes, weights=(50, 20, 28, 2))]
    return decisions, heard[1:]


def _write(repl: Repl, path: str, content: bytes) -> None:
    repl.run(f"f=open({path!r},'wb')")
    for start in range(0, len(content), PIECE_BYTES):
        repl.run(f"f.write({content[start : start + PIECE_BYTES]!r})")
    repl.run("f.close()")
