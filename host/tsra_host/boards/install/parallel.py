"""Does one job on several ports at once, and shows each one's progress."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import click

from tsra_host.boards.install.installer import Progress
from tsra_host.boards.serial.ports import devices_named, identity
from tsra_host.errors import BadInput, TsraError, printable

if TYPE_CHECKING:
    from rich import progress

Result = TypeVar("Result")


class Display:
    """Standard error, shared by the ports' threads: bars at a terminal, and otherwise lines."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._lock = threading.Lock()
        self._steps: dict[str, str] = {}
        self._bars: progress.Progress | None = None
        self._tasks: dict[str, progress.TaskID] = {}

    @contextmanager
    def showing(self, ports: Sequence[str]) -> Iterator[None]:
        if self._quiet or not sys.stderr.isatty():
            yield
            return
        from rich import progress

        from tsra_host.reports.terminal import make_console

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[step]}", markup=False),
        )
        with progress.Progress(*columns, console=make_console(stderr=True), transient=True) as bars:
            self._bars = bars
            self._tasks = {port: bars.add_task(printable(port), total=1, step="") for port in ports}
            yield

    def show(self, port: str, step: str, share: float) -> None:
        if self._bars:
            self._bars.update(self._tasks[port], completed=share, step=step)
        elif step and not self._quiet and self._steps.get(port) != step:
            self._steps[port] = step
            self.say(f"{port}: {step}")

    def say(self, text: str) -> None:
        with self._lock:
            sys.stderr.write(printable(text) + "\n")  # while bars show, rich puts this above them

    def consent(self, warning: str) -> bool:
        """Warn, and ask whether to go on if there is someone to ask."""
        self.say(f"warning: {warning}")
        if not (self._bars and sys.stdin.isatty()):
            return True
        with self._lock:
            self._bars.stop()
            try:
                return click.confirm("Go on?", err=True)
            except click.Abort:
                return False
            finally:
                self._bars.start()


def on_each_port(
    ports: Sequence[str],
    work: Callable[[str, Progress], Result],
    quiet: bool = False,
    display: Display | None = None,
) -> dict[str, Result | TsraError]:
    """Return each port's result or error, in order. One that fails does not stop the others."""
    ports, display = _distinct(ports), display or Display(quiet)
    results: dict[str, Result | Exception] = {}

    def run(port: str) -> None:
        try:
            results[port] = work(port, partial(display.show, port))
        except Exception as error:  # passed on below
            results[port] = error
        display.show(port, "", 1)

    with display.showing(ports):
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
            first, *others = devices_named(port)
            device = port if others else identity(first)
        except BadInput:
            device = port
        by_device.setdefault(device, port)
    return list(by_device.values())
