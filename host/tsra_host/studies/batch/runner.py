"""Does the jobs that a store lacks, on this machine's cores or on a Dask cluster."""

import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import filterfalse
from typing import NamedTuple

from tsra_emulator.system import leave_stopping_to_parent, wait_until_orphaned
from tsra_host.errors import BadInput, TsraError, require_extra
from tsra_host.native_types import native
from tsra_host.reports.progress import progress_bar
from tsra_host.scenario.sections.table import Table
from tsra_host.schemes.table import describe_crash
from tsra_host.studies.batch.costs import rough_seconds
from tsra_host.studies.batch.fingerprint import Keys
from tsra_host.studies.batch.jobs import Job, Result, measure
from tsra_host.studies.batch.store import Store

BATCH_S = 0.25  # long enough to hide the hand-over, short enough to lose to a kill
CONNECT_TIMEOUT_S = 10
MAX_WORKERS = 1 << 16

Batch = dict[str, Job]
Failure = tuple[str, str]  # a job's key, and what went wrong


class Study:
    """A set of jobs. Equal jobs are done once, and so are jobs that an earlier study finished."""

    def __init__(
        self, jobs: Iterable[Job], store: Store, place_of: Callable[[Job], str] | None = None
    ) -> None:
        """`place_of` says where in the study a job stands, for the message if it fails."""
        self._store = store
        self._place_of = place_of
        self._keys = Keys(store.occasion)
        self._jobs = {self._keys.of(job): job for job in jobs}
        self._results = store.load(self._jobs)

    @property
    def pending(self) -> Batch:
        return {key: job for key, job in self._jobs.items() if key not in self._results}

    @property
    def finished(self) -> int:
        return len(self._results)

    def result_of(self, job: Job) -> Result:
        return self._results[self._keys.of(job)]

    def run(
        self, workers: int | None, scheduler: str | None, on_progress: Callable[[int], None]
    ) -> None:
        """`on_progress` gets the number of jobs that this call has done and saved."""
        import joblib

        batches = list(_batches(self.pending))
        if not batches:
            return
        before = self.finished
        tasks = (joblib.delayed(_do_batch)(batch, self._sources_of(batch)) for batch in batches)
        backend = _backend(workers, scheduler, len(batches), self._store.occasion)
        with backend, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # on work dropped by Ctrl-C
            parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
            with closing(parallel(tasks)) as answers:
                for results, failure in answers:
                    self._store.save(results)
                    self._results |= results
                    on_progress(self.finished - before)
                    if failure:
                        raise TsraError(self._explained(*failure))

    def _sources_of(self, batch: Batch) -> list[list[str]]:
        return [self._keys.sources_of(job) for job in batch.values()]

    def _explained(self, key: str, reason: str) -> str:
        job = self._jobs[key]
        place = f" That was with {self._place_of(job)}." if self._place_of else ""
        schemes = ", ".join(dict.fromkeys(job.schemes))
        kept = " Finished runs are kept." if self._store.lasts else ""
        return f"a run of {schemes} failed: {reason}.{place}{kept}"


class Workers(NamedTuple):
    """Where a user wants studies run, and whether to see their progress."""

    jobs: int | None = None
    scheduler: str | None = None
    quiet: bool = True

    def finish(self, study: Study, unit: str = "runs") -> None:
        require_extra("study", "joblib", "numba", "scipy")
        jobs = native(self.jobs)
        if jobs is not None:
            jobs = Table({}, "argument").whole("jobs", jobs, 1, MAX_WORKERS)
        if self.scheduler:
            require_extra("cluster", "distributed")
            if jobs:
                raise BadInput("a cluster decides its own number of workers; leave out --jobs")
        with progress_bar(unit, len(study.pending), self.quiet) as show_done:
            study.run(jobs, self.scheduler, show_done)


def local_workers(workers: int | None) -> int:
    import joblib

    return workers or int(joblib.cpu_count())


def _batches(jobs: Batch) -> Iterator[Batch]:
    """Longest first, so that no core waits for another at the end.

    One job of each scheme goes ahead of those, so that workers do not all compile the same one.
    """
    costs = {key: rough_seconds(job) for key, job in jobs.items()}
    order = sorted(jobs, key=lambda key: -costs[key])
    ahead = {jobs[key].schemes: key for key in reversed(order)}.values()
    yield from ({key: jobs[key]} for key in reversed(ahead))
    batch: Batch = {}
    total_s = 0.0
    for key in filterfalse(set(ahead).__contains__, order):
        batch[key] = jobs[key]
        total_s += costs[key]
        if total_s >= BATCH_S:
            yield batch
            batch, total_s = {}, 0.0
    if batch:
        yield batch


def _do_batch(batch: Batch, sources: list[list[str]]) -> tuple[dict[str, Result], Failure | None]:
    results: dict[str, Result] = {}
    keys = Keys()
    for (key, job), (code, *files) in zip(batch.items(), sources, strict=True):
        try:
            own_code, *own_files = keys.sources_of(job)
            if own_code != code:
                raise TsraError(
                    "a worker's source of tsra or of a scheme differs from this one;"
                    " install the same on both, restart the workers and run this again"
                )
            if own_files != files:
                raise TsraError("a log or k7 file has changed, or a worker's copy of it differs")
            results[key] = measure(job)
        except Exception as error:  # a user's scheme can raise anything
            reason = str(error) if isinstance(error, TsraError) else describe_crash(error)
            return results, (key, reason)
    return results, None


@contextmanager
def _backend(
    workers: int | None, scheduler: str | None, batches: int, occasion: str
) -> Iterator[None]:
    if scheduler:
        with _dask_backend(scheduler):
            yield
        return
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    try:
        with joblib.parallel_config(
            backend="loky",
            n_jobs=min(local_workers(workers), batches),
            inner_max_num_threads=1,
            initializer=_start_worker,
            initargs=(os.getpid(), occasion),
        ):
            yield
    except TerminatedWorkerError as error:
        raise TsraError(
            "a worker process died, perhaps for want of memory; try a lower --jobs."
            " Finished runs are kept."
        ) from error


@contextmanager
def _dask_backend(scheduler: str) -> Iterator[None]:
    from concurrent.futures import CancelledError

    import joblib
    from distributed import Client, KilledWorker

    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S)
    except (ValueError, RuntimeError, TypeError) as error:
        raise BadInput(f"--scheduler {scheduler}: {error}; write tcp://HOST:PORT") from error
    except OSError as error:
        raise TsraError(f"no Dask scheduler answers at {scheduler}; check its address") from error
    try:
        with client, joblib.parallel_config(backend="dask", n_jobs=-1):
            yield
    except (OSError, ImportError, CancelledError, KilledWorker) as error:
        reason = str(error).partition(". ")[0] or type(error).__name__
        raise TsraError(
            f"the cluster at {scheduler} failed ({reason}); it needs"
            " workers with tsra[cluster] installed. Finished runs are kept."
        ) from error


def _start_worker(parent: int, occasion: str) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed.

    joblib keeps workers while these arguments stay the same. A new `occasion` gets new ones, which
    have not loaded a notebook's earlier schemes.
    """

    def watch() -> None:
        wait_until_orphaned(parent)
        os._exit(1)

    leave_stopping_to_parent()
    threading.Thread(target=watch, daemon=True).start()
