"""Starts a run's child processes, and sees that none outlives it."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple, Self

from tsra_emulator.network.client import ClientKeys
from tsra_emulator.system import allow_descriptors, can_fork, in_own_group, kill_group
from tsra_host.errors import EXIT_BAD_INPUT, BadInput, TsraError
from tsra_host.running.child import KEYS_VARIABLE
from tsra_host.running.stations import FEWEST_COMPILED_DEVICES
from tsra_host.running.worker import COMPILE, WORKER, worker_arguments
from tsra_host.scenario import Scenario

GRACE_S = 1.0
MAX_PROCESSES = 2000
SPARE_DESCRIPTORS = 64
COMPILED_WORKERS_A_CORE = 4  # more would take memory, and gain nothing over fewer and larger ones
BRIDGE = ["-m", "tsra_host.boards.cable.bridge"]
FEWEST_FORKED = 3  # fewer start as soon without a fork server


class Job(NamedTuple):
    label: str
    arguments: list[str]  # for the Python interpreter


def device_jobs(scenario: Scenario, endpoint: str) -> list[Job]:
    """Return a worker for each group of process devices, and a bridge for each board."""
    sizes = Counter(device.worker for device in scenario.devices if device.runs_on == "process")
    large = sum(size >= FEWEST_COMPILED_DEVICES for size in sizes.values())
    flags = [COMPILE] if large <= COMPILED_WORKERS_A_CORE * (os.cpu_count() or 1) else []
    jobs = []
    for _, group in groupby(enumerate(scenario.devices), lambda pair: pair[1].worker):
        members = list(group)
        address, first = members[0]
        label = repr(first.name) + (f" to {members[-1][1].name!r}" if members[1:] else "")
        if first.runs_on == "process":
            worker = worker_arguments(endpoint, address, len(members), first.scheme)
            jobs.append(Job(label, worker + flags * (len(members) >= FEWEST_COMPILED_DEVICES)))
        elif first.runs_on == "board":
            bridge = [*BRIDGE, endpoint, str(address), str(first.port)]
            jobs.append(Job(label, bridge))
    return jobs


def check_capacity(scenario: Scenario, launching: bool) -> int:
    """Make sure of one descriptor for each connection, raising the soft limit if need be.

    Return how many connections can have a second one, for shared memory.
    """
    connections = len({device.worker for device in scenario.devices})
    pack = "pack devices into fewer processes with per_process"
    if launching and connections > MAX_PROCESSES:
        raise BadInput(f"{connections:,} processes are more than {MAX_PROCESSES:,}; {pack}")
    needed = connections + SPARE_DESCRIPTORS
    if (allowed := allow_descriptors(needed + connections)) < needed:
        raise BadInput(
            f"{connections:,} connections need {needed:,} file descriptors, and the limit is"
            f" {allowed:,}; raise it with `ulimit -n {needed}`, or {pack}"
        )
    return allowed - needed


class Launcher:
    def __init__(self, keys: ClientKeys | None = None) -> None:
        self._children: list[tuple[str, subprocess.Popen[bytes]]] = []
        self._fork_server: socket.socket | None = None
        self._forked: list[Job] = []
        # Children watch one end, and so learn of this process's death even by SIGKILL.
        self._lifeline, self._lifeline_held = os.pipe()
        self._environment = {**os.environ, KEYS_VARIABLE: b" ".join(keys or ()).decode()}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._lifeline)
        os.close(self._lifeline_held)
        if self._fork_server:
            self._fork_server.close()
        give_up_at = time.monotonic() + GRACE_S
        for _label, child in self._children:
            try:
                may_linger = child.wait(max(0, give_up_at - time.monotonic())) < 0
            except subprocess.TimeoutExpired:
                may_linger = True
            if may_linger:  # a killed fork server leaves its agents, and a stopped one cannot end
                kill_group(child)
                child.wait()

    def start_all(self, jobs: list[Job], should_stop: Callable[[], bool]) -> None:
        workers = [job for job in jobs if job.arguments[: len(WORKER)] == WORKER]
        if can_fork() and len(workers) >= FEWEST_FORKED:
            jobs = [job for job in jobs if job.arguments[: len(WORKER)] != WORKER]
            self._fork(workers)
        for job in jobs:
            if should_stop():
                break
            self.start(job)

    def start(self, job: Job, descriptors: tuple[int, ...] = ()) -> None:
        try:
            child = subprocess.Popen(
                [sys.executable, "-P", *job.arguments],
                stdin=self._lifeline,
                stdout=2,  # a scheme's prints must not mix with the summary
                env=self._environment,
                pass_fds=descriptors,
                **in_own_group(),
            )
        except OSError as error:
            raise _cannot_start(job.label, error.strerror) from error
        self._children.append((job.label, child))

    def check_alive(self) -> None:
        if self._fork_server:
            with contextlib.suppress(OSError, ValueError):  # it has nothing to tell, or has gone
                index, trouble = json.loads(self._fork_server.recv(1024))
                explain = _ended_early if isinstance(trouble, int) else _cannot_start
                raise explain(self._forked[index].label, trouble)
        for label, child in self._children:
            if (status := child.poll()) is not None:
                raise _ended_early(label, status)

    def _fork(self, workers: list[Job]) -> None:
        self._forked = workers
        self._fork_server, its_end = socket.socketpair()
        with its_end:
            arguments = ["-m", "tsra_host.running.fork_server", str(its_end.fileno())]
            self.start(Job("starting the agents", arguments), (its_end.fileno(),))
        with contextlib.suppress(OSError):  # if it has gone, `check_alive` says so
            orders = [job.arguments[len(WORKER) :] for job in workers]
            self._fork_server.sendall(json.dumps(orders).encode())
            self._fork_server.shutdown(socket.SHUT_WR)
        self._fork_server.setblocking(False)


def _cannot_start(label: str, reason: str | None) -> TsraError:
    return TsraError(f"cannot start a process for {label}: {reason}; use fewer with per_process")


def _ended_early(label: str, status: int) -> TsraError:
    kind = BadInput if status == EXIT_BAD_INPUT else TsraError
    return kind(f"the process for {label} ended before the run began (status {status})")
