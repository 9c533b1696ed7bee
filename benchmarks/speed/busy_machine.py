"""Shared memory against ZeroMQ where spinning would hurt: on busy cores, and beside a board."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from benchmarks.measuring import Run, Verdicts, fleet, in_turn, median_ratio, started
from benchmarks.speed.lockstep import ZEROMQ, run_rate

SLOTS = {2: 5000, 10: 2000, 100: 200}
WATCH_S = 3


@contextmanager
def busy_cores() -> Iterator[None]:
    command = [sys.executable, "-c", "while True: pass"]
    hogs = [subprocess.Popen(command) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()


def processor_s(run: Run) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in [run.process, *run.agents()])


def cores_beside_a_board(port: str, *flags: str) -> float:
    """Return the cores that the access point and ten agents use while a board sets the pace."""
    board = f'[[device]]\nruns_on = "board"\nport = "{port}"\nname = "board"\n'
    scenario = f"slots = {10**9}{fleet(10)}{board}arrival = 0.4\ndeadline = 5\nsuccess = 0.9"
    with started("run", scenario, *flags) as run:
        run.wait_for_first_slot()
        before = processor_s(run)
        time.sleep(WATCH_S)
        used = processor_s(run) - before
        run.process.terminate()
        run.process.wait()
    return used / WATCH_S


def main() -> bool:
    from tsra_host.boards.emulators.demo import flashed_microbit

    verdicts = Verdicts()
    with busy_cores():
        for count, slots in SLOTS.items():
            rate = partial(run_rate, count, 1, slots)
            cases = {f"{count}, busy": rate, f"{count}, busy, ZeroMQ": partial(rate, *ZEROMQ)}
            ratio = median_ratio(*in_turn(cases, "slots a second").values())
            verdicts.at_least(f"{count} processes on busy cores, against ZeroMQ", ratio, 1)
    with flashed_microbit("tsra") as port:
        shared, zeromq = cores_beside_a_board(port), cores_beside_a_board(port, *ZEROMQ)
    print(f"beside a board: {shared:.2f} cores, and {zeromq:.2f} with ZeroMQ")
    verdicts.at_most("processor time beside a board, against ZeroMQ", shared / zeromq, 1)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
