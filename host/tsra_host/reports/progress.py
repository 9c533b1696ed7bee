"""A progress bar on standard error, or plain lines where that is not a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress

from tsra_host.errors import printable
from tsra_host.reports.terminal import make_console

PLAIN_LINE_S = 5.0


@contextmanager
def progress_bar(unit: str, total: int, quiet: bool = False) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes how many are done."""
    if quiet or not sys.stderr.isatty():
        due = time.monotonic() + PLAIN_LINE_S

        def print_line(done: int) -> None:
            nonlocal due
            if not quiet and time.monotonic() >= due:
                due = time.monotonic() + PLAIN_LINE_S
                print(f"{done:,} of {total:,} {printable(unit)}", file=sys.stderr, flush=True)

        yield print_line
        return
    columns = (
        progress.BarColumn(),
        progress.TextColumn(
            "{task.completed:,} of {task.total:,} {task.description}", markup=False
        ),
        progress.TimeRemainingColumn(),
    )
    console = make_console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(printable(unit), total=total)
        yield lambda done: bar.update(task, completed=done)
