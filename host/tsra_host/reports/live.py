"""The live view. It is a process of its own that follows the record, so it never delays a slot."""

import contextlib
import sys
import threading
import time
from collections import deque

import numpy as np
from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from tsra_emulator import channel
from tsra_emulator.system import leave_stopping_to_parent, lower_priority
from tsra_emulator.trace import Chunk
from tsra_host.errors import BadInput, printable
from tsra_host.records.reader import Record, TraceTail
from tsra_host.records.tally import Tally
from tsra_host.reports.terminal import make_console, outcome_mix
from tsra_host.running.child import wait_for_launcher

REFRESH_S = 0.5
PLAIN_LINE_S = 2.0
RECENT_CHUNKS = 12  # three seconds
RANKED = 3


class Progress:
    """The run so far, with rates over its last few seconds."""

    def __init__(self, record: Record) -> None:
        self._scenario = record.scenario
        self._tail = TraceTail(record)
        self._whole = Tally(len(record.scenario.devices))
        self._recent: deque[Chunk] = deque(maxlen=RECENT_CHUNKS)
        self._marks: deque[tuple[float, int]] = deque(maxlen=8)

    def update(self) -> bool:
        """Read on, and return whether the run has moved."""
        before = self._whole.slots
        for chunk in self._tail.new_chunks():
            self._whole.add(chunk)
            self._recent.append(chunk)
        self._marks.append((time.monotonic(), self._whole.slots))
        return self._whole.slots > before

    def facts(self) -> dict[str, str]:
        recent = Tally(len(self._scenario.devices))
        for chunk in self._recent:
            recent.add(chunk)
        slots = max(1, recent.slots)
        (then, slots_then), (now, slots_now) = self._marks[0], self._marks[-1]
        rate = (slots_now - slots_then) / max(now - then, 1e-3)
        idle, collision, error = (
            int(recent.outcomes[kind])
            for kind in (channel.IDLE, channel.COLLISION, channel.CHANNEL_ERROR)
        )
        success = recent.slots - idle - collision - error
        mix = {"idle": idle, "success": success, "collision": collision, "channel_error": error}
        late = f"{self._whole.late.sum():,} frames, {self._whole.overruns:,} own overruns"
        return {
            "slot": f"{slots_now:,} of {self._scenario.slots:,}, {rate:,.0f} a second",
            "throughput": f"{recent.delivered.sum() / slots:.3f}",
            "power": f"{recent.transmissions.sum() / slots:.3f}",
            "outcomes": outcome_mix(mix),
            "late": late if self._scenario.slot_ms else "none in lockstep",
            **self._rankings(recent),
        }

    def plain_line(self) -> str:
        return " | ".join(f"{label} {text}" for label, text in self.facts().items())

    def panel(self) -> RenderableType:
        grid = Table.grid(padding=(0, 2))
        for label, text in self.facts().items():
            grid.add_row(Text(label.capitalize(), "bold"), Text(text))
        return Group(ProgressBar(self._scenario.slots, self._whole.slots, width=60), grid)

    def _rankings(self, recent: Tally) -> dict[str, str]:
        devices, end = self._scenario.devices, self._whole.slots
        offered = np.array([d.arrival * d.slots_present(end - recent.slots, end) for d in devices])
        active = np.flatnonzero(offered)
        shares = np.minimum(1, recent.delivered / np.maximum(offered, 1e-9))
        loudest = np.argsort(-recent.transmissions, kind="stable")[:RANKED]
        poorest = active[np.argsort(shares[active], kind="stable")[:RANKED]]
        powers = recent.transmissions / max(1, recent.slots)
        sends = ", ".join(f"{devices[at].name} {powers[at]:.2f}" for at in loudest)
        starves = ", ".join(f"{devices[at].name} {shares[at]:.0%} delivered" for at in poorest)
        return {"sends most": printable(sends), "starves most": printable(starves)}


def follow(record: Record, finished: threading.Event) -> None:
    progress = Progress(record)
    progress.update()
    if not sys.stderr.isatty():
        while not finished.wait(PLAIN_LINE_S):
            if progress.update():
                print(progress.plain_line(), file=sys.stderr, flush=True)
        return
    while not progress.update():  # until then, the terminal is the launcher's
        if finished.wait(REFRESH_S):
            return
    with Live(console=make_console(stderr=True), auto_refresh=False, transient=True) as live:
        while not finished.wait(REFRESH_S):
            if progress.update():  # a run suspended by Ctrl-Z must leave the shell's prompt alone
                live.update(progress.panel(), refresh=True)


def _main() -> None:
    # Unlike other children, this one must put the cursor back before it follows the launcher out.
    finished = threading.Event()

    def watch() -> None:
        wait_for_launcher()
        finished.set()

    threading.Thread(target=watch, daemon=True).start()
    leave_stopping_to_parent()
    lower_priority()
    with contextlib.suppress(OSError, BadInput):  # nobody reads, or the run never started
        follow(Record(sys.argv[1]), finished)


if __name__ == "__main__":
    _main()
