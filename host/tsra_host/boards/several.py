"""Does one job on several ports at once, and shows each one's progress."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from rich import progress

from tsra_host.boards.flashing import Progress
from tsra_host.boards.ports import devices_named
from tsra_host.errors import BadInput, TsraError, printable
from tsra_host.reports.terminal import make_console

Result = TypeVar("Result")


def on_each_port(
    ports: Sequence[str], work: Callable[[str, Progress], Result], quiet: bool = False
) -> dict[str, Result | TsraError]:
    """Return each port's result or error, in order. One that fails does not stop the others."""
    ports = _distinct(ports)
    results: dict[str, Result | Exception] = {}
    with _display(ports, quiet) as show:

        def run(port: str) -> None:
            try:
                results[port] = work(port, partial(show, port))
            except Exception as error:  # passed on below
                results[port] = error
            show(port, "", 1)

        # Daemons, so that Ctrl-C ends the command at once. A cut-off flash can be run again.
        threads = [threading.Thread(target=run, args=[port], daemon=True) for port in ports]
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.1)  # Windows does not interrupt a join without a time-out
    return {port: _told_or_raised(results[port]) for port in ports}


def _told_or_raised(result: Result | Exception) -> Result | TsraError:
    if isinstance(result, Exception) and not isinstance(result, TsraError):
        raise result
    return result


def _distinct(ports: Sequence[str]) -> list[str]:
    """Drop second names for one device, whose two jobs would undo each other."""
    by_device: dict[str, str] = {}
    for port in ports:
        try:
            device = os.path.realpath(devices_named(port)[0])
        except BadInput:
            device = port
        by_device.setdefault(device, port)
    return list(by_device.values())


@contextmanager
def _display(ports: Sequence[str], quiet: bool) -> Iterator[Callable[[str, str, float], None]]:
    if quiet or not sys.stderr.isatty():
        steps: dict[str, str] = {}

        def print_step(port: str, step: str, share: float) -> None:
            if step and not quiet and steps.get(port) != step:
                steps[port] = step
                sys.stderr.write(printable(f"{port}: {step}\n"))

        yield print_step
        return
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[step]}", markup=False),
    )
    with progress.Progress(*columns, console=make_console(stderr=True), transient=True) as bars:
        tasks = {port: bars.add_task(printable(port), total=1, step="") for port in ports}
        yield lambda port, step, share: bars.update(tasks[port], completed=share, step=step)
