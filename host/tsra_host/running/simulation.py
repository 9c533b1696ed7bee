"""Runs a scenario on the engine, into arrays or into a record."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tsra_emulator.trace import Sink, join_chunks
from tsra_host.errors import TsraError
from tsra_host.records.arrays import Run
from tsra_host.records.events import End, History, as_event
from tsra_host.records.summary import summarise
from tsra_host.records.tally import RunTally, Timeline
from tsra_host.records.writer import RecordWriter
from tsra_host.running.recording import Outcome, close_record
from tsra_host.running.stopping import INTERRUPTED, StopRequest
from tsra_host.scenario import Scenario, load_scenario, resolve
from tsra_host.scenario.engines import Engine, engine_for
from tsra_host.schemes.table import describe_crash


def simulate(
    scenario: Scenario | dict[str, Any] | str | Path,
    trace: bool = False,
    bins: int = 0,
    compiled: bool = True,
) -> Run:
    """Simulate a scenario file, a dict with a file's keys, or a resolved scenario.

    With `bins`, the run has a timeline of that many points. With `trace`, it holds every slot.
    Without `compiled`, the same functions run under CPython, and Numba is not needed.
    """
    if isinstance(scenario, dict):
        scenario = resolve(scenario)
    elif not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    engine = engine_for(scenario, compiled)
    tally = RunTally.of(scenario)
    timeline = Timeline(scenario.slots, bins) if bins else None
    chunks = []
    while engine.slot < scenario.slots:
        chunk = engine.advance()
        tally.add(chunk)
        if timeline:
            timeline.add(chunk)
        if trace:
            chunks.append(chunk)
    history = History([*map(as_event, engine.finish()), End(engine.slot, None)])
    summary = summarise(scenario, "simulated", tally, history)
    return Run(scenario, summary, timeline, join_chunks(chunks) if trace else None, history)


def simulate_to_record(
    scenario: Scenario, folder: Path | None, on_progress: Callable[[int], None]
) -> Outcome:
    engine = engine_for(scenario)
    with StopRequest() as should_stop:
        writer = RecordWriter(folder, scenario, "simulated")
        started_at = time.monotonic()
        try:
            while engine.slot < scenario.slots and not should_stop():
                writer.write_chunk(engine.advance())
                on_progress(engine.slot)
            _write_reports(engine, writer)
            failure = INTERRUPTED if engine.slot < scenario.slots else None
        except TsraError as error:
            failure = str(error)
        except Exception as error:  # a user's scheme can raise anything
            failure = f"a scheme failed in slot {engine.slot}: {describe_crash(error)}"
        return close_record(writer, engine.slot, time.monotonic() - started_at, failure)


def _write_reports(engine: Engine, sink: Sink) -> None:
    for event in engine.finish():
        sink.write_event(event)
