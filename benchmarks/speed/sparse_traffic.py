"""Cost follows packets, not slots or joins: whole commands against each other. Some minutes.

Name `months`, `fleet`, `month` or `joins` to measure only those.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.measuring import TSRA, Verdicts, in_turn, median_ratio

DAY_S = 86_400
ENERGY = """[energy]
slot_ms = 20
transmit_ma = 7
listen_ma = 6
sleep_ma = 0.003
volts = 3
battery_mah = 220
"""
SLEEPERS = '[[device]]\nscheme = "timely"\nsleep = true\nsuccess = 0.9\ndeadline = 100\n'
LOGGED = ENERGY + SLEEPERS + 'traffic = "log"\nlog = "log.csv"\ncount = "log"\n'


def timed(command: str, scenario: str, log: str = "", *flags: str) -> Callable[[], float]:
    def milliseconds() -> float:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "scenario.toml").write_text(scenario)
            Path(folder, "log.csv").write_text("device,time_s\n" + log)
            began = time.perf_counter()
            arguments = [*TSRA, command, "scenario.toml", "--quiet", "--json", *flags]
            printed = subprocess.run(arguments, cwd=folder, check=True, capture_output=True).stdout
            elapsed_ms = 1000 * (time.perf_counter() - began)
        if command == "plan" and not json.loads(printed)["recommended"]:
            sys.exit("the plan recommended nothing")
        return elapsed_ms

    return milliseconds


def months() -> tuple[Callable[[], float], ...]:
    """plan: 26,000 packets over 90 days, against one day"""

    def log(days: int) -> str:
        return "".join(
            f"s{device},{(600 * number + 71 * device) * days / 90:.3f}\n"
            for number in range(13_000)
            for device in (1, 2)
        )

    return tuple(timed("plan", LOGGED, log(days), "--up-to", "1") for days in (90, 1))


def fleet() -> tuple[Callable[[], float], ...]:
    """plan: 2,000 devices and 15,000 packets over 48 hours, with growth, against one simulate"""
    draw = random.Random(1).uniform
    log = "".join(f"d{number % 2000},{draw(0, 2 * DAY_S):.3f}\n" for number in range(15_000))
    return timed("plan", LOGGED, log), timed("simulate", LOGGED, log)


def month() -> tuple[Callable[[], float], ...]:
    """simulate: a month of 200 periodic sleepers, against ten times as dense"""
    return tuple(
        timed(
            "simulate",
            f'slots = "{days} d"\n{ENERGY}{SLEEPERS}count = 200\ntraffic = "periodic"\n'
            f'period = "{2 * days} min"\n',
        )
        for days in (30, 3)
    )


def joins() -> tuple[Callable[[], float], ...]:
    """simulate: 10,000 sleepers that join at different slots, against together"""
    together = f'slots = 100000\n{SLEEPERS}count = 10000\ntraffic = "periodic"\nperiod = 50000\n'
    apart = together + "joins_at = { uniform = [0, 50000] }\n"
    return timed("simulate", apart), timed("simulate", together)


TARGETS = {months: 3, fleet: 300, month: 1.5, joins: 1.5}


def main() -> bool:
    verdicts = Verdicts()
    warm = timed("plan", f"slots = 20000\n{SLEEPERS}arrival = 0.01\n", "", "--up-to", "1")
    warm()  # compiling is no part of either side
    for work, target in TARGETS.items():
        if work.__name__ in sys.argv[1:] or not sys.argv[1:]:
            found = in_turn(dict(zip(("this", "against"), work(), strict=True)), "ms")
            verdicts.at_most(str(work.__doc__), median_ratio(*found.values()), target)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
