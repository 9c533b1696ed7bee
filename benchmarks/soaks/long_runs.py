"""Long runs, with flat memory and every packet accounted for.

python -m benchmarks.soaks.long_runs lockstep    10^7 lockstep slots
python -m benchmarks.soaks.long_runs digest      20,000 slots with two emulated boards
python -m benchmarks.soaks.long_runs board       20 minutes of real time with the QEMU micro:bit
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import tsra_host
from benchmarks.measuring import TOOLS, TSRA, Run, Verdicts, fleet, resident_mb, started

LOCKSTEP_SLOTS = 10**7
DIGEST_SLOTS = 20_000
BOARD_SLOT_MS = 20
BOARD_MINUTES = 20  # a board's microsecond counter wraps after 17.9
SAMPLE_S = 5


def watch(run: Run, verdicts: Verdicts) -> Any:
    samples = []
    while not run.ended_within(SAMPLE_S):
        samples.append(sum(map(resident_mb, [run.process, *run.process.children(True)])))
    summary = run.summary()
    tenth = len(samples) // 10
    early_mb, late_mb = max(samples[tenth : 2 * tenth]), max(samples[-2 * tenth : -1])
    print(f"{summary['slots']:,} slots; all processes held {early_mb:.1f} MB, then {late_mb:.1f}")
    verdicts.at_most("memory, late against early", late_mb / early_mb, 1.02)
    # The summary leaves arrivals unknown unless the device's and the access point's counts agree.
    unaccounted = [device["name"] for device in summary["devices"] if device["arrived"] is None]
    verdicts.at_most("devices with packets unaccounted for", len(unaccounted), 0)
    print(*summary["devices"], summary["timing"], *summary["warnings"], sep="\n")
    return summary


def soak_lockstep(verdicts: Verdicts) -> None:
    with started("run", f"slots = {LOCKSTEP_SLOTS}" + fleet(2, per_process=2)) as run:
        summary = watch(run, verdicts)
        simulated = tsra_host.simulate(run.record.with_name("scenario.toml")).summary
    verdicts.at_least("summary equals the engine's", summary == simulated, 1)


def soak_digest(verdicts: Verdicts) -> None:
    from tsra_host.boards.emulators.demo import flashed_microbit
    from tsra_host.boards.emulators.processes import emulated_node_board

    with (
        flashed_microbit("tsra") as microbit,
        tempfile.TemporaryDirectory() as flash,
        emulated_node_board(TOOLS, Path(flash)) as node,
    ):
        subprocess.run([*TSRA, "flash", node], check=True)
        boards = "".join(
            f'[[device]]\nruns_on = "board"\nport = "{port}"\narrival = 0.3\ndeadline = 10\n'
            for port in (microbit, node)
        )
        with started("run", f"slots = {DIGEST_SLOTS}\n{boards}{fleet(8, 8)}") as run:
            digest = run.summary()["digest"]
            simulated = tsra_host.simulate(run.record.with_name("scenario.toml")).summary
    verdicts.at_least("digest equals the engine's", digest == simulated["digest"], 1)


def soak_board(verdicts: Verdicts) -> None:
    from tsra_host.boards.emulators.demo import flashed_microbit

    slots = BOARD_MINUTES * 60_000 // BOARD_SLOT_MS
    with flashed_microbit("tsra") as port:
        board = f'[[device]]\nname = "board"\nruns_on = "board"\nport = "{port}"\n'
        board += "arrival = 0.4\ndeadline = 5\nsuccess = 0.9"
        with started("run", f"slots = {slots}\nslot_ms = {BOARD_SLOT_MS}{fleet(1)}{board}") as run:
            summary = watch(run, verdicts)
            trace = tsra_host.load_run(run.record).trace
    verdicts.at_most("times the board was lost", len(summary["devices"][1]["gaps"]), 0)
    in_last_minute = trace.delivery_slots()[trace.winners == 1] > slots - 60_000 // BOARD_SLOT_MS
    verdicts.at_least("its deliveries in the last minute", in_last_minute.sum(), 1)


if __name__ == "__main__":
    soaks = {"lockstep": soak_lockstep, "digest": soak_digest, "board": soak_board}
    if len(sys.argv) != 2 or sys.argv[1] not in soaks:
        sys.exit(__doc__)
    results = Verdicts()
    soaks[sys.argv[1]](results)
    sys.exit(results.missed)
