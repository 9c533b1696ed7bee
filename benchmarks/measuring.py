"""What the benchmarks of the emulator and the engine share."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from tsra_host.errors import TsraError
from tsra_host.records.layout import EVENTS
from tsra_host.records.reader import Record

TSRA = [sys.executable, "-m", "tsra_host"]
TOOLS = Path(__file__).parent.parent / ".tools"
REPEATS = 3
LAST_RELEASE = "be460cb"


def fleet(count: int, per_process: int = 1) -> str:
    """Return a scenario entry for TSRA devices with random arrival and success rates."""
    return f"""
        [[device]]
        count = {count}
        per_process = {per_process}
        arrival = {{ uniform = [0.0, 1.0] }}
        success = {{ uniform = [0.0, 1.0] }}
        deadline = 10
    """


class Run:
    """One `tsra run` or `tsra simulate`, as a user would start it."""

    def __init__(
        self, command: str, scenario: str, folder: Path, *flags: str, **variables: str
    ) -> None:
        (folder / "scenario.toml").write_text(scenario)
        self.record = folder / "record"
        self._log = folder / "log"
        with self._log.open("w") as log:
            self.process = psutil.Popen(
                [*TSRA, command, "scenario.toml", "--out", self.record, *flags],
                env=os.environ | variables,
                cwd=folder,
                stdout=log,
                stderr=log,
            )

    def agents(self) -> list[psutil.Process]:
        return [c for c in self.process.children(True) if c.name().startswith("tsra-dev")]

    def wait_for_first_slot(self) -> None:
        events = self.record / EVENTS
        wait_until(lambda: self.ended_within(0) or (events.exists() and events.stat().st_size > 0))

    def ended_within(self, seconds: float) -> bool:
        try:
            self.process.wait(seconds)
        except (psutil.TimeoutExpired, subprocess.TimeoutExpired):
            return False
        return True

    def summary(self) -> Any:
        if self.process.wait():
            sys.exit(self._log.read_text()[-2000:])
        return json.loads((self.record / "summary.json").read_text())

    def slots_a_second(self) -> float:
        """Return the rate from the first slot to the last, without the time to start."""
        slots = self.summary()["slots"]
        return slots / Record(self.record).history().end.elapsed_s


@contextmanager
def started(command: str, scenario: str, *flags: str, **variables: str) -> Iterator[Run]:
    with tempfile.TemporaryDirectory() as folder:
        run = Run(command, scenario, Path(folder), *flags, **variables)
        try:
            yield run
        finally:
            if run.process.poll() is None:
                run.process.kill()


@contextmanager
def release(commit: str = LAST_RELEASE) -> Iterator[dict[str, str]]:
    """Export a commit from this clone, and yield the environment in which Python runs it."""
    root = Path(__file__).parent.parent
    packages = ["agent", "firmware", "emulator", "host"]
    archive = subprocess.check_output(["git", "archive", commit, *packages], cwd=root)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        paths = os.pathsep.join(str(Path(folder, package)) for package in packages)
        yield os.environ | {"PYTHONPATH": paths}


def run_main(main: Callable[[], None]) -> None:
    """A missing emulator or a failed flash ends a benchmark with its message alone."""
    try:
        main()
    except TsraError as error:
        sys.exit(f"error: {error}")


def wait_until(condition: Callable[[], bool]) -> None:
    while not condition():
        time.sleep(0.005)


def in_turn(cases: dict[str, Callable[[], float]], unit: str) -> dict[str, list[float]]:
    """Measure each case several times, in turn, so that a slow spell of the machine hits all."""
    found: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(REPEATS):
        for name, measure in cases.items():
            found[name].append(measure())
    for name, each in found.items():
        print(f"{name}: {median(each):,.0f} {unit} ({min(each):,.0f} to {max(each):,.0f})")
    return found


def median_ratio(first: list[float], second: list[float]) -> float:
    return median(a / b for a, b in zip(first, second, strict=True))


def resident_mb(process: psutil.Process) -> float:
    try:
        return process.memory_info().rss / 1e6
    except psutil.NoSuchProcess:
        return 0.0


class Verdicts:
    """Prints each figure beside its target. Any miss makes the exit status 1."""

    def __init__(self) -> None:
        self.missed = False

    def at_least(self, label: str, value: float, target: float) -> None:
        self._judge(label, value, f"at least {target:g}", value >= target)

    def at_most(self, label: str, value: float, target: float) -> None:
        self._judge(label, value, f"at most {target:g}", value <= target)

    def _judge(self, label: str, value: float, target: str, met: bool) -> None:
        self.missed |= not met
        print(f"{'met   ' if met else 'MISSED'} {label}: {value:.4g} ({target})", flush=True)
