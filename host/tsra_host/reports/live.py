"""The live view. It is a process of its own that follows the record, so it never delays a slot."""

import contextlib
import sys
import threading
import time
from collections import deque

import numpy as np
from numpy.typing import NDArray
from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from tsra_emulator.channel.trace import Chunk
from tsra_emulator.system import leave_stopping_to_parent, lower_priority
from tsra_host.analysis.metrics import Row
from tsra_host.analysis.radio import heard_outcomes
from tsra_host.analysis.refereed import outcome_counts
from tsra_host.analysis.tally import Tally
from tsra_host.analysis.warnings import some_of
from tsra_host.errors import BadInput
from tsra_host.records.reader import Record, TraceTail
from tsra_host.reports import tables
from tsra_host.reports.cells import outcome_mix, percent
from tsra_host.reports.live_metrics import LiveMetrics, RadioLiveMetrics
from tsra_host.reports.terminal import Facts, heading, make_console, sheet_table
from tsra_host.running.child import wait_for_launcher

REFRESH_S = 0.5
FIRST_PLAIN_LINE_S = 5.0  # each wait is twice the last
LONGEST_PLAIN_WAIT_S = 60.0
RECENT_CHUNKS = 12  # about three seconds
RANKED = 3
MOST_ENTRIES = 8
INDENT = len("Starves most  ")


class Progress:
    """The run so far, with rates over its last few seconds."""

    def __init__(self, record: Record) -> None:
        self._scenario = record.scenario
        self._tail = TraceTail(record)
        self._metrics = RadioLiveMetrics(record) if record.is_radio else LiveMetrics(record)
        self._whole = self._metrics.whole
        self._recent: deque[Chunk] = deque(maxlen=RECENT_CHUNKS)
        self._marks: deque[tuple[float, int]] = deque(maxlen=8)

    def update(self) -> bool:
        """Read on, and return whether the run has moved."""
        before = self._whole.slots
        for chunk in self._tail.new_chunks():
            self._metrics.add(chunk)
            self._recent.append(chunk)
        self._metrics.read_counts()
        self._marks.append((time.monotonic(), self._whole.slots))
        return self._whole.slots > before

    def plain_line(self) -> str:
        share = self._metrics.on_time()
        return self._place() + ("" if share is None else f", {percent(share)} on time so far")

    def panel(self) -> RenderableType:
        bar = Table.grid(padding=(0, 2))
        bar.add_row(ProgressBar(self._scenario.slots, self._whole.slots, width=20), self._place())
        recent = Tally(len(self._scenario.devices))
        for chunk in self._recent:
            recent.add(chunk)
        entries, devices = self._metrics.rows()
        if len(entries) > MOST_ENTRIES:
            entries = tables.least_on_time(entries)[:MOST_ENTRIES]
        return Group(
            bar,
            heading(f"The last {recent.slots:,} slots"),
            Facts(self._recent_facts(recent), INDENT),
            heading("The whole run so far"),
            Facts(self._whole_run_facts(devices), INDENT),
            *([sheet_table(tables.entry_sheet(entries))] if self._metrics.is_counted else []),
        )

    def _place(self) -> str:
        (then, slots_then), (now, slots_now) = self._marks[0], self._marks[-1]
        rate = (slots_now - slots_then) / max(now - then, 1e-3)
        return f"{slots_now:,} of {self._scenario.slots:,} slots, {rate:,.0f} a second"

    def _recent_facts(self, recent: Tally) -> dict[str, str]:
        slots, outcomes = max(1, recent.slots), outcome_counts(recent)
        facts = {"Throughput": f"{recent.delivered.sum() / slots:.3f} packets a slot"}
        if isinstance(self._metrics, RadioLiveMetrics):
            return facts | {"Outcomes": outcome_mix(heard_outcomes(recent))}
        powers = recent.transmissions / slots
        return facts | {
            "Power": f"{powers.sum():.3f} transmissions a slot",
            "Outcomes": outcome_mix(outcomes),
            "Sends most": self._loudest(powers),
        }

    def _loudest(self, powers: NDArray[np.float64]) -> str:
        loudest = np.argsort(-powers, kind="stable")[: min(RANKED, np.isfinite(powers).sum())]
        return ", ".join(f"{self._scenario.devices[at].name} {powers[at]:.3f}" for at in loudest)

    def _whole_run_facts(self, devices: list[Row]) -> dict[str, str]:
        poorest = tables.least_on_time(device for device in devices if device["window_lost"])
        starves = ", ".join(f"{d['name']} {percent(d['on_time'])}" for d in poorest[:RANKED])
        nobody = "nobody has lost a packet" if self._metrics.is_counted else "not counted yet"
        facts = {"Starves most": starves or nobody}
        if isinstance(self._metrics, RadioLiveMetrics):
            facts["Sends most"] = self._loudest(self._metrics.powers()) or nobody
            unheard = (device["name"] for device in devices if device["window_lost"] is None)
            facts["Not heard"] = some_of(list(unheard)) or "nobody"
        elif self._scenario.slot_ms:
            late, overruns = self._whole.late.sum(), self._whole.overruns
            facts["Late"] = f"{late:,} frames, {overruns:,} own overruns"
        return facts


def follow(record: Record, finished: threading.Event) -> None:
    progress = Progress(record)
    progress.update()
    if not sys.stderr.isatty():
        wait_s = FIRST_PLAIN_LINE_S
        while not finished.wait(wait_s):
            if progress.update():
                print(progress.plain_line(), file=sys.stderr, flush=True)
                wait_s = min(2 * wait_s, LONGEST_PLAIN_WAIT_S)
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
