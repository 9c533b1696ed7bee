"""How much faster `tsra sweep` is on two cores than on one, start-up and plot included."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWEEP = Path(__file__).parents[2] / "examples" / "sweep-fleet.toml"
GROUPS = 200
TARGET = 1.8


def time_sweep(out: Path, jobs: int, groups: int) -> float:
    command = [sys.executable, "-m", "tsra_host", "sweep", SWEEP, "--quiet", "--out", out]
    started = time.perf_counter()
    options = ["--jobs", str(jobs), "--groups", str(groups)]
    subprocess.run([*map(str, command), *options], check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        warm, one, two = (Path(scratch, name) for name in ("warm", "one", "two"))
        time_sweep(warm, 1, 1)  # fills Numba's cache
        one_s, two_s = time_sweep(one, 1, GROUPS), time_sweep(two, 2, GROUPS)
        fixed_s = time_sweep(two, 2, GROUPS)
        same = (one / "runs.csv").read_bytes() == (two / "runs.csv").read_bytes()
    print(f"One core {one_s:.1f} s, two cores {two_s:.1f} s, nothing left to run {fixed_s:.1f} s.")
    print(f"Speed-up {one_s / two_s:.2f}; the target is {TARGET}. Identical results: {same}.")
    return int(one_s / two_s < TARGET or not same)


if __name__ == "__main__":
    sys.exit(main())
