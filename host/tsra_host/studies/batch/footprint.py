"""The processor time and the memory of one run under CPython, in a process of its own."""

import os
import re
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import msgspec

from tsra_host.errors import TsraError
from tsra_host.running.simulation import simulate
from tsra_host.scenario import Scenario, plan_of, schemes_of


def measure_footprint(scenario: Scenario) -> dict[str, float]:
    child = subprocess.run(
        [sys.executable, "-m", __name__],
        input=msgspec.json.encode(scenario),
        capture_output=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
    )
    if child.returncode:
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise TsraError(f"the timed run failed: {reason or child.returncode}")
    return msgspec.json.decode(child.stdout, type=dict[str, float])


def _peak_bytes() -> int:
    """Return the most memory that this process has held, or 0 where that cannot be known."""
    status = Path("/proc/self/status")  # on Linux, getrusage would count the parent's peak too
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(found[1]) * 1024
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 0


def _footprint_here(scenario: Scenario) -> dict[str, float]:
    scheme, settings = schemes_of(scenario)[-1], plan_of(scenario).devices[-1].settings
    scheme.create(settings)  # the first one may import things
    started = time.process_time()
    simulate(scenario, compiled=False)
    figures = {"seconds": time.process_time() - started, "process_bytes": _peak_bytes()}
    tracemalloc.start()
    memory = scheme.create(settings)
    figures["state_bytes"] = tracemalloc.get_traced_memory()[0]
    del memory
    return figures


if __name__ == "__main__":
    given = msgspec.json.decode(sys.stdin.buffer.read(), type=Scenario)
    sys.stdout.buffer.write(msgspec.json.encode(_footprint_here(given)))
