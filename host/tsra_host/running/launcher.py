"""Starts a run's child processes, and sees that none outlives it."""

import os
import subprocess
import sys
import time
from itertools import groupby
from typing import NamedTuple, Self

from tsra_emulator.network.link import ClientKeys
from tsra_emulator.system import allow_descriptors, in_own_group, kill_group
from tsra_host.errors import EXIT_BAD_INPUT, BadInput, TsraError
from tsra_host.running.child import KEYS_VARIABLE
from tsra_host.running.worker import worker_arguments
from tsra_host.scenario import Scenario

GRACE_S = 1.0
MAX_PROCESSES = 2000
SPARE_DESCRIPTORS = 64


class Job(NamedTuple):
    label: str
    arguments: list[str]  # for the Python interpreter


def device_jobs(scenario: Scenario, endpoint: str) -> list[Job]:
    """Return a worker for each group of process devices, and a bridge for each board."""
    jobs = []
    for _, group in groupby(enumerate(scenario.devices), lambda pair: pair[1].worker):
        members = list(group)
        address, first = members[0]
        label = repr(first.name) + (f" to {members[-1][1].name!r}" if members[1:] else "")
        if first.runs_on == "process":
            jobs.append(Job(label, worker_arguments(endpoint, address, len(members), first.scheme)))
        elif first.runs_on == "board":
            bridge = ["-m", "tsra_host.boards.bridge", endpoint, str(address), str(first.port)]
            jobs.append(Job(label, bridge))
    return jobs


def check_capacity(scenario: Scenario, launching: bool) -> None:
    """Make sure of one descriptor for each connection, raising the soft limit if need be."""
    connections = len({device.worker for device in scenario.devices})
    pack = "pack devices into fewer processes with per_process"
    if launching and connections > MAX_PROCESSES:
        raise BadInput(f"{connections:,} processes are more than {MAX_PROCESSES:,}; {pack}")
    needed = connections + SPARE_DESCRIPTORS
    if (allowed := allow_descriptors(needed)) < needed:
        raise BadInput(
            f"{connections:,} connections need {needed:,} file descriptors, and the limit is"
            f" {allowed:,}; raise it with `ulimit -n {needed}`, or {pack}"
        )


class Launcher:
    def __init__(self, keys: ClientKeys | None = None) -> None:
        self._children: list[tuple[str, subprocess.Popen[bytes]]] = []
        # Children read one end, and so learn of this process's death even by SIGKILL.
        self._lifeline, self._lifeline_held = os.pipe()
        self._environment = {**os.environ, KEYS_VARIABLE: b" ".join(keys or ()).decode()}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._lifeline)
        os.close(self._lifeline_held)
        give_up_at = time.monotonic() + GRACE_S
        for _label, child in self._children:
            try:
                child.wait(max(0, give_up_at - time.monotonic()))
            except subprocess.TimeoutExpired:
                kill_group(child)
                child.wait()

    def start(self, job: Job) -> None:
        try:
            child = subprocess.Popen(
                [sys.executable, "-P", *job.arguments],
                stdin=self._lifeline,
                stdout=2,  # a scheme's prints must not mix with the summary
                env=self._environment,
                **in_own_group(),
            )
        except OSError as error:
            raise TsraError(
                f"cannot start a process for {job.label}: {error.strerror};"
                " use fewer with per_process"
            ) from error
        self._children.append((job.label, child))

    def check_alive(self) -> None:
        for label, child in self._children:
            status = child.poll()
            if status is not None:
                kind = BadInput if status == EXIT_BAD_INPUT else TsraError
                raise kind(f"the process for {label} ended before the run began (status {status})")
