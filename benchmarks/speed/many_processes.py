"""How long 100 agent processes take to start, and what 1,000 of them hold. On Linux."""

import subprocess
import sys
import time

from benchmarks.measuring import (
    Verdicts,
    fleet,
    in_turn,
    median_ratio,
    resident_mb,
    started,
    wait_until,
)

STARTED = 100
HELD = 1000
SLOTS = 500


def interpreters_ms(program: str) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-c", f"{program}; import os; os._exit(0)"]
    for child in [subprocess.Popen(command) for _ in range(STARTED)]:
        child.wait()
    return 1000 * (time.perf_counter() - began)


def agents_ms() -> float:
    """From when the access point listens until every agent has joined and slot 0 opens."""
    with started("run", "slots = 10" + fleet(STARTED), "--quiet") as run:
        wait_until(run.record.exists)
        began = time.perf_counter()
        run.wait_for_first_slot()
        elapsed_s = time.perf_counter() - began
        run.summary()
    return 1000 * elapsed_s


def hold_many(verdicts: Verdicts) -> None:
    with started("run", f"slots = {SLOTS}" + fleet(HELD)) as run:
        began = time.perf_counter()
        run.wait_for_first_slot()
        print(f"{HELD:,} processes started in {time.perf_counter() - began:.1f} s")
        run.ended_within(3)
        # PSS counts a page that several processes share once between them.
        total = sum(p.memory_full_info().pss for p in [run.process, *run.process.children(True)])
        largest_mb = max(map(resident_mb, run.agents()))
        summary, rate = run.summary(), run.slots_a_second()
    print(f"they made {rate:.1f} slots a second, and the whole run held {total / 1e6:,.0f} MB")
    verdicts.at_most("agent process, MB resident", largest_mb, 25)
    silent = sum(device["arrived"] is None for device in summary["devices"])
    verdicts.at_most("devices that did not finish and report", silent, 0)


def main() -> bool:
    cases = {
        "agents": agents_ms,
        "interpreters": lambda: interpreters_ms("import tsra_host.running.worker"),
        "interpreters that import nothing": lambda: interpreters_ms("pass"),
    }
    times = in_turn(cases, f"ms for {STARTED}")
    verdicts = Verdicts()
    ratio = median_ratio(times["agents"], times["interpreters"])
    verdicts.at_most("starting agents, against as many interpreters", ratio, 1 / 3)
    hold_many(verdicts)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
