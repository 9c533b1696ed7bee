"""A board for people who have none."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from msgspec.structs import replace

from tsra_host.boards.emulators.processes import emulated_microbit
from tsra_host.boards.install.flashing import Flasher
from tsra_host.scenario.model import EMULATED_PORT, Scenario


@contextmanager
def flashed_microbit(scheme_name: str) -> Iterator[str]:
    """Start a micro:bit in QEMU, flash it with one scheme, and yield its port."""
    with emulated_microbit() as port:
        print(f"Flashing an emulated micro:bit (QEMU) on {port}", file=sys.stderr, flush=True)
        Flasher(port).flash([scheme_name])
        yield port


@contextmanager
def with_emulated_boards(scenario: Scenario) -> Iterator[Scenario]:
    """Start a board for each device with `port = "emulated"`, and put its port in that place."""
    with ExitStack() as stack:
        devices = [
            replace(device, port=stack.enter_context(flashed_microbit(device.scheme)))
            if device.port == EMULATED_PORT
            else device
            for device in scenario.devices
        ]
        yield replace(scenario, devices=devices)
