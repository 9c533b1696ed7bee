"""Lockstep against a bare ZeroMQ echo, and what compiling a large worker gains. Three minutes."""

import sys

from benchmarks.measuring import Verdicts, fleet, in_turn, median_ratio, started
from benchmarks.speed.bare_echo import echo_rounds_a_second

ZEROMQ = ("--transport", "zeromq")


def run_rate(devices: int, per_process: int, slots: int, *flags: str, **variables: str) -> float:
    scenario = f"slots = {slots}" + fleet(devices, per_process)
    with started("run", scenario, *flags, **variables) as run:
        return run.slots_a_second()


CASES = {
    "2 processes, echo": lambda: echo_rounds_a_second(2, 6000),
    "2 processes": lambda: run_rate(2, 1, 100_000),
    "2 processes, ZeroMQ": lambda: run_rate(2, 1, 5000, *ZEROMQ),
    "10 processes, echo": lambda: echo_rounds_a_second(10, 2000),
    "10 processes": lambda: run_rate(10, 1, 30_000),
    "10 processes, ZeroMQ": lambda: run_rate(10, 1, 2000, *ZEROMQ),
    "100 processes, echo": lambda: echo_rounds_a_second(100, 150),
    "100 processes": lambda: run_rate(100, 1, 2000),
    "100 processes, ZeroMQ": lambda: run_rate(100, 1, 150, *ZEROMQ),
    "1,000 in two workers": lambda: run_rate(1000, 500, 30_000),
    "1,000 in two workers, interpreted": lambda: run_rate(1000, 500, 1000, NUMBA_DISABLE_JIT="1"),
}


def main() -> bool:
    rates = in_turn(CASES, "slots a second")
    verdicts = Verdicts()
    for name, target in (("2 processes", 5), ("10 processes", 5), ("100 processes", 3)):
        ratio = median_ratio(rates[name], rates[f"{name}, echo"])
        verdicts.at_least(f"{name} against the echo", ratio, target)
    packed = "1,000 in two workers"
    ratio = median_ratio(rates[packed], rates[f"{packed}, interpreted"])
    verdicts.at_least(f"{packed}, compiled against interpreted", ratio, 15)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
