"""How long a default `tsra flash` takes, beside the first release, on MicroPython in Node.

Each flash is the whole command on a blank board. Today's installs more schemes.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

from benchmarks.measuring import TOOLS, TSRA, Verdicts, release, run_main
from tsra_host.boards.cable.line import Line
from tsra_host.boards.emulators.processes import emulated_node_board

ROUNDS = 3


def flash_seconds(environment: Mapping[str, str]) -> tuple[float, int]:
    """Return the time that a flash takes, and how many schemes it installs."""
    with tempfile.TemporaryDirectory() as flash, emulated_node_board(TOOLS, Path(flash)) as port:
        with Line(port) as line:
            line.reach_prompt()  # Node's own start is not the flash's time
        started_at = time.perf_counter()
        command = [*TSRA, "flash", port, "--json"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        seconds = time.perf_counter() - started_at
    if done.returncode:
        sys.exit(done.stderr)
    return seconds, len(json.loads(done.stdout)[0]["schemes"])


def main() -> None:
    with release("68e810d") as released:
        releases = [released, os.environ]
        for environment in releases:
            flash_seconds(environment)  # warms the caches
        rounds = [list(map(flash_seconds, releases)) for _ in range(ROUNDS)]
    medians = []
    for label, flashes in zip(("first release", "today"), zip(*rounds, strict=True), strict=True):
        medians.append(statistics.median(seconds for seconds, _ in flashes))
        print(f"       {label}: {medians[-1]:.2f} s for {flashes[0][1]} schemes")
    verdicts = Verdicts()
    verdicts.at_most("time of a flash, over the first release's", medians[1] / medians[0], 0.5)
    sys.exit(verdicts.missed)


if __name__ == "__main__":
    run_main(main)
