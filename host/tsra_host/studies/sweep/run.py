"""Runs a sweep, for the command line or from Python."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tsra_host.studies.batch.runner import Study, Workers
from tsra_host.studies.batch.store import open_store
from tsra_host.studies.documents import DocumentLike
from tsra_host.studies.sweep.file import Sweep, load_sweep
from tsra_host.studies.sweep.results import SweepResults


def sweep(
    scenario: DocumentLike,
    vary: Mapping[str, Any] | Sequence[str] = (),
    *,
    groups: int | None = None,
    seeds: int | None = None,
    slots: int | None = None,
    against: str | type | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> SweepResults:
    """Simulate a scenario file, or a dict with a file's keys, over a grid of settings.

    `vary` maps grid keys to their values, and a scheme may be a class. Nothing is written unless
    `out` names a folder. The other arguments are the options of `tsra sweep`.
    """
    loaded = load_sweep(scenario, vary, groups, seeds, slots, against)
    folder = None if out is None else Path(out)
    return results_of(loaded, folder, Workers(jobs, scheduler, not progress).finish)


def results_of(loaded: Sweep, folder: Path | None, finish: Callable[[Study], None]) -> SweepResults:
    with open_store(folder) as store:
        runs = (job for point in loaded.points for job in loaded.jobs_at(point))
        study = Study(runs, store, loaded.place_of)
        reused = study.finished
        finish(study)
    results = SweepResults(loaded, study, reused)
    if folder:
        results.write(folder, loaded.name)
    return results
