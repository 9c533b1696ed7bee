"""Gathers the slots of a run made from Python into a `Run`, and into a record if one is wanted."""

import time
from pathlib import Path
from typing import Any, Self

from tsra_emulator.channel.trace import Chunk, join_chunks
from tsra_host.analysis.run import Run
from tsra_host.analysis.summary import summarise
from tsra_host.analysis.tally import RunTally, Timeline
from tsra_host.errors import TsraError
from tsra_host.native_types import native
from tsra_host.records.events import End, History, as_event
from tsra_host.records.writer import RecordWriter
from tsra_host.running.recording import Outcome, close_record
from tsra_host.running.signals import INTERRUPTED
from tsra_host.scenario import Scenario
from tsra_host.scenario.sections.table import Table
from tsra_host.schemes.table import describe_crash

MAX_BINS = 10**7


class Results:
    """As a context, it leaves a whole record of the slots so far, whatever is raised."""

    def __init__(
        self,
        scenario: Scenario,
        trace: bool,
        bins: int,
        out: str | Path | None,
        digest: bool = True,
    ) -> None:
        bins = Table({}, "argument").whole("bins", native(bins or 0), 0, MAX_BINS)
        self._scenario = scenario
        self._tally = RunTally.of(scenario)
        if not digest:
            self._tally.digest = None
        self._timeline = Timeline(scenario.slots, bins) if bins else None
        self._chunks: list[Chunk] | None = [] if trace else None
        self._writer = None if out is None else RecordWriter(Path(out), scenario, "simulated")
        self._slot = 0
        self._started_at = time.perf_counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._writer and isinstance(error, Exception):
            failure = f"it failed in slot {self._slot}: {describe_crash(error)}"
            self._close_record(self._writer, failure)
        elif self._writer and error:
            self._close_record(self._writer, INTERRUPTED)

    def add(self, chunk: Chunk) -> None:
        (self._writer.write_chunk if self._writer else self._tally.add)(chunk)
        self._slot = chunk.end_slot
        if self._timeline:
            self._timeline.add(chunk)
        if self._chunks is not None:
            self._chunks.append(chunk)

    def finish(self, events: list[dict[str, Any]], reason: str | None = None) -> Run:
        """`reason` says why the run ends before its last slot."""
        history = History([*map(as_event, events), End(self._slot, reason)])
        if self._writer:
            for event in events:
                self._writer.write_event(event)
            outcome = self._close_record(self._writer, reason)
            if outcome.failure != reason:
                raise TsraError(outcome.failure)
            summary = outcome.summary
        else:
            summary = summarise(self._scenario, "simulated", self._tally, history)
        trace = None if self._chunks is None else join_chunks(self._chunks)
        return Run(self._scenario, summary, self._timeline, trace, history)

    def _close_record(self, writer: RecordWriter, reason: str | None) -> Outcome:
        self._writer = None
        return close_record(writer, self._slot, time.perf_counter() - self._started_at, reason)
