"""Lockstep against a bare ZeroMQ echo, and what packing devices into workers gains. Two minutes."""

import sys
from collections import defaultdict
from statistics import median

from bare_echo import echo_rounds_a_second
from measuring import Verdicts, fleet, started

REPEATS = 3


def run_rate(devices: int, per_process: int, slots: int) -> float:
    with started("run", f"slots = {slots}" + fleet(devices, per_process)) as run:
        return run.slots_a_second()


CASES = {
    "echo, 10 processes": lambda: echo_rounds_a_second(10, 6000),
    "10 processes": lambda: run_rate(10, 1, 6000),
    "echo, 100 processes": lambda: echo_rounds_a_second(100, 500),
    "100 processes": lambda: run_rate(100, 1, 500),
    "100 devices, 2 workers": lambda: run_rate(100, 50, 8000),
    "1,000 devices, 2 workers": lambda: run_rate(1000, 500, 1500),
}


def main() -> bool:
    rates = defaultdict(list)
    for _ in range(REPEATS):  # in turn, so that a slow spell of the machine hits every case
        for name, measure in CASES.items():
            rates[name].append(measure())
    for name, found in rates.items():
        print(
            f"{name}: {median(found):,.0f} slots a second ({min(found):,.0f} to {max(found):,.0f})"
        )

    def ratio(first: str, second: str) -> float:
        return median(a / b for a, b in zip(rates[first], rates[second], strict=True))

    verdicts = Verdicts()
    for name in ("10 processes", "100 processes"):
        verdicts.at_least(f"{name} against the echo", ratio(name, f"echo, {name}"), 0.7)
    packed = "100 devices, 2 workers"
    verdicts.at_least("2 workers against 100 processes", ratio(packed, "100 processes"), 15)
    verdicts.at_most("cost of 1,000 against 100", ratio(packed, "1,000 devices, 2 workers"), 12)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
