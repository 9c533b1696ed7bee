"""Runs a scenario on the engine, into arrays or into a record."""

import time
from collections.abc import Callable
from pathlib import Path

from tsra_emulator.channel.trace import Sink
from tsra_host.analysis.run import Run
from tsra_host.errors import TsraError
from tsra_host.records.writer import RecordWriter
from tsra_host.running.recording import Outcome, close_record
from tsra_host.running.results import Results
from tsra_host.running.signals import INTERRUPTED, StopRequest
from tsra_host.scenario import Scenario, ScenarioLike, as_scenario
from tsra_host.scenario.engines import Engine, engine_for
from tsra_host.schemes.table import describe_crash


def simulate(
    scenario: ScenarioLike,
    trace: bool = False,
    bins: int = 0,
    compiled: bool = True,
    *,
    seed: int | None = None,
    slots: int | None = None,
    window: int | None = None,
    out: str | Path | None = None,
) -> Run:
    """Simulate a scenario file, a dict with a file's keys, or a resolved scenario.

    With `bins`, the run has a timeline of that many points. With `trace`, it holds every slot.
    Without `compiled`, the same functions run under CPython, and Numba is not needed.
    `seed`, `slots` and `window` replace the scenario's, and `out` is a new folder for a record.
    """
    resolved = as_scenario(scenario, seed=seed, slots=slots, window=window)
    return _run(resolved, engine_for(resolved, compiled), Results(resolved, trace, bins, out))


def simulate_without_digest(scenario: Scenario) -> Run:
    """The digest hashes idle slots too, so it is most of the cost of a sparse run."""
    return _run(scenario, engine_for(scenario), Results(scenario, False, 0, None, digest=False))


def _run(scenario: Scenario, engine: Engine, results: Results) -> Run:
    with results:
        while engine.slot < scenario.slots:
            results.add(engine.advance())
        return results.finish(engine.finish())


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
