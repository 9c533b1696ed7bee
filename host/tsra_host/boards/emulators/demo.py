"""A board for people who have none."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tsra_host.boards.emulators.processes import emulated_microbit
from tsra_host.boards.install.flashing import Flasher


@contextmanager
def flashed_microbit(scheme_name: str) -> Iterator[str]:
    """Start a micro:bit in QEMU, flash it with one scheme, and yield its port."""
    with emulated_microbit() as port:
        print(f"Flashing an emulated micro:bit (QEMU) on {port}", file=sys.stderr, flush=True)
        Flasher(port).flash([scheme_name])
        yield port
