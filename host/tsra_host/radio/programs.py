"""The files for a gateway, and for one device."""

import ast
from collections.abc import Sequence
from pathlib import Path

from tsra_agent.deadline_queue import SLEEPS
from tsra_emulator.compiler.sources import strip, stripped
from tsra_firmware.radio.layout import STATE_FILE
from tsra_host.boards.build.flat import LAUNCHER, flat_program, squeezed
from tsra_host.boards.build.image import Files
from tsra_host.boards.build.sources import CORE_KEY, entries_of
from tsra_host.errors import BadInput
from tsra_host.radio.network import Network
from tsra_host.radio.state import Source, State

PACKAGE = "tsra_firmware.radio"
PROGRAM_FILE = f"_tsra_{CORE_KEY}.py"
READING_MODULE = "_tsra_3"


def gateway_files(network: Network) -> Files:
    return _program("gateway", network, [], {})


def device_files(network: Network, address: int, reading: str | None) -> Files:
    """`reading` is the source of a module that has `read`."""
    setup = network.setups[address]
    state = State(setup)
    settings = [
        f"OWN_ADDRESS = {address}",
        f"QUEUE_WORDS = {len(state.queue)}",
        f"TRAFFIC_WORDS = {len(state.traffic)}",
        f"MEMORY_WORDS = {len(state.memory)}",
        f"HAS_TIMETABLES = {int(bool(state.sources))}",
        *agent_settings(setup.scheme, state.sources),
    ]
    files = {STATE_FILE: state.file(network.network_id)}
    if reading is not None:
        settings += [f"READING_WORDS = {len(state.queue)}", f"from {READING_MODULE} import read"]
        files[f"{READING_MODULE}.py"] = reading.encode()
    return files | _program("device", network, settings, {f"queue[{SLEEPS}]": int(setup.sleep)})


def agent_settings(scheme: str, sources: Sequence[Source]) -> list[str]:
    """Return the lines that give a device of either frame format its scheme and timetables."""
    roles = zip(entries_of(scheme), ("decide", "observe"), strict=True)
    lines = [f"from {module} import {name} as {role}" for (module, name), role in roles]
    rows = ""
    for number, source in enumerate(sources):
        lines.append(f"from {source.module} import {source.next_gap} as next_gap_{number}")
        rows += f"(next_gap_{number}, array('i', range({len(source.words)})), {source.cycle}),"
    return ["from array import array", *lines, f"TIMETABLES = ({rows})"]


def launcher() -> bytes:
    return squeezed(stripped(LAUNCHER)).encode()


def load_reading(path: Path) -> str:
    """Return a user's file, made small. It is checked, and never run on the host."""
    try:
        tree = ast.parse(path.read_bytes(), str(path))
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    except (SyntaxError, ValueError) as error:
        raise BadInput(f"{path} is not Python: {error}") from error
    for node in tree.body:
        match node:
            case ast.FunctionDef(name="read", args=args) if len(args.args) == len(args.defaults):
                return squeezed(strip(tree))
    raise BadInput(f"{path} has no `def read():`; write one that returns a whole number")


def _program(
    role: str, network: Network, settings: list[str], fixed_words: dict[str, int]
) -> Files:
    shared = [
        f"NETWORK_ID = {network.network_id}",
        f"CHANNEL = {network.channel}",
        f"SLOT_US = {network.slot_us}",
        f"SEND_US = {network.send_us}",
        f"LEAD_IN_SLOTS = {network.lead_in_slots}",
    ]
    additions = {f"{PACKAGE}.settings": "\n".join(shared + settings)}
    return {PROGRAM_FILE: flat_program(f"{PACKAGE}.{role}", additions, fixed_words).encode()}
