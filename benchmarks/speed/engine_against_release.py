"""The engine on the paper's fleets, against the last release. Needs a clone; about a minute.

Each side is a process that stays warm, and they take short turns, on one core.
"""

import json
import os
import subprocess
import sys
import time
from statistics import median

from benchmarks.measuring import Verdicts, release

TURNS = 40
PAIR = "the two-device example"
RANDOM = {"uniform": [0, 1]}
FLEETS = {
    PAIR: [
        {"scheme": "aloha", "transmit": 0.4, "arrival": 0.5, "deadline": 5, "success": 0.7},
        {"scheme": "tsra", "arrival": 0.4, "deadline": 5, "success": 0.6},
    ],
    **{
        f"{count} devices": [{"count": count, "arrival": RANDOM, "success": RANDOM, "deadline": 10}]
        for count in (10, 50, 100)
    },
}


def serve_turns() -> None:
    """For each fleet's name that is read, run a chunk of it and print its slots a second."""
    from tsra_host.running.simulation import engine_for
    from tsra_host.scenario import resolve

    engines = {n: engine_for(resolve({"slots": 10**12, "device": d})) for n, d in FLEETS.items()}
    for line in sys.stdin:
        engine = engines[line.strip()]
        first_slot, began = engine.slot, time.perf_counter()
        engine.advance()
        print((engine.slot - first_slot) / (time.perf_counter() - began), flush=True)


def take_turn(side: subprocess.Popen[str], name: str) -> float:
    print(name, file=side.stdin, flush=True)
    return json.loads(side.stdout.readline())


def main() -> bool:
    verdicts = Verdicts()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    command = [sys.executable, "-m", __spec__.name, "--serve"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        release() as environment,
        subprocess.Popen(command, env=os.environ, **pipes) as now,
        subprocess.Popen(command, env=environment, **pipes) as then,
    ):
        for name in FLEETS:
            ratios = [take_turn(now, name) / take_turn(then, name) for _ in range(TURNS)]
            if name == PAIR:  # a loop compiled for each pair would gain a millisecond a run
                print(f"       {name}, against the release: {median(ratios):.3g}")
            else:
                verdicts.at_least(f"{name}, against the release", median(ratios), 0.95)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(serve_turns() if "--serve" in sys.argv else main())
