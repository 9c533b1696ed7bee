"""Does the jobs that a store lacks, on this machine's cores or on a Dask cluster."""

import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager

import joblib

from tsra_emulator.system import leave_stopping_to_parent, wait_until_orphaned
from tsra_host.errors import BadInput, TsraError
from tsra_host.schemes.table import describe_crash
from tsra_host.studies.costs import rough_seconds
from tsra_host.studies.fingerprint import key_of
from tsra_host.studies.jobs import Job, Result, measure
from tsra_host.studies.store import Store

BATCH_S = 0.25  # long enough to hide the hand-over, short enough to lose to a kill
CONNECT_TIMEOUT_S = 10

Batch = dict[str, Job]


class Study:
    """A set of jobs. Equal jobs are done once, and so are jobs that an earlier study finished."""

    def __init__(self, jobs: Iterable[Job], store: Store) -> None:
        self._store = store
        self._jobs = {key_of(job): job for job in jobs}
        self._results = store.load(self._jobs)

    @property
    def pending(self) -> Batch:
        return {key: job for key, job in self._jobs.items() if key not in self._results}

    @property
    def finished(self) -> int:
        return len(self._results)

    def result_of(self, job: Job) -> Result:
        return self._results[key_of(job)]

    def run(
        self, workers: int | None, scheduler: str | None, on_progress: Callable[[int], None]
    ) -> None:
        """`on_progress` gets the number of jobs that this call has done and saved."""
        batches = list(_batches(self.pending))
        if not batches:
            return
        before = self.finished
        with _backend(workers, scheduler, len(batches)), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # on work dropped by Ctrl-C
            parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
            with closing(parallel(map(joblib.delayed(_do_batch), batches))) as answers:
                for results, failure in answers:
                    self._store.save(results)
                    self._results |= results
                    on_progress(self.finished - before)
                    if failure:
                        raise TsraError(f"{failure}. Finished runs are kept.")


def local_workers(workers: int | None) -> int:
    return workers or int(joblib.cpu_count())


def _batches(jobs: Batch) -> Iterator[Batch]:
    """Longest first, so that no core waits for another at the end."""
    batch: Batch = {}
    total_s = 0.0
    costs = {key: rough_seconds(job) for key, job in jobs.items()}
    for key in sorted(jobs, key=lambda key: -costs[key]):
        batch[key] = jobs[key]
        total_s += costs[key]
        if total_s >= BATCH_S:
            yield batch
            batch, total_s = {}, 0.0
    if batch:
        yield batch


def _do_batch(batch: Batch) -> tuple[dict[str, Result], str | None]:
    results: dict[str, Result] = {}
    for key, job in batch.items():
        try:
            if key_of(job) != key:
                return results, (
                    "a worker's source of tsra or of a scheme differs from this one;"
                    " install the same on both, restart the workers and run this again"
                )
            results[key] = measure(job)
        except Exception as error:  # a user's scheme can raise anything
            reason = error if isinstance(error, TsraError) else describe_crash(error)
            return results, f"a run of {', '.join(job.schemes)} failed: {reason}"
    return results, None


@contextmanager
def _backend(workers: int | None, scheduler: str | None, batches: int) -> Iterator[None]:
    if scheduler:
        with _dask_backend(scheduler):
            yield
        return
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    try:
        with joblib.parallel_config(
            backend="loky",
            n_jobs=min(local_workers(workers), batches),
            inner_max_num_threads=1,
            initializer=_start_worker,
            initargs=(os.getpid(),),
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


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        wait_until_orphaned(parent)
        os._exit(1)

    leave_stopping_to_parent()
    threading.Thread(target=watch, daemon=True).start()
