"""Holds `guided` to its targets, asleep, and prints the tables of docs/internals/guided.md."""

import sys
from statistics import mean

from joblib import Parallel, delayed

from benchmarks.measuring import Verdicts
from benchmarks.schemes import deployment_cases as cases
from benchmarks.schemes.tables import table
from benchmarks.schemes.workloads_cases import Keys, run

SCHEMES = ("guided", "timely")
SEEDS = (1, 2, 3)
RANDOM_FLEETS = 200
WORST_SHOWN = 3


def measure(workload: Keys, scheme: str, seeds: tuple[int, ...] = SEEDS) -> dict[str, float]:
    rows = [run(workload, {"scheme": scheme, "sleep": True}, seed) for seed in seeds]
    return {key: mean(row[key] or 0 for row in rows) for key in rows[0]}


def field_faults(verdicts: Verdicts) -> None:
    rows = []
    for name, (workload, *musts) in cases.CASES.items():
        judged, row = "worst_entry" if name == "R" else "on_time", [name]
        for nack_loss, must in enumerate(musts):
            ours, theirs = (measure(workload | {"nack_loss": nack_loss}, s) for s in SCHEMES)
            label = f"{name}, nack_loss {nack_loss}"
            verdicts.at_least(f"{label}, on time", ours[judged], must)
            awake, sends = ours["awake_a_packet"], ours["transmissions_per_packet"]
            if name in cases.AWAKE_JUDGED:
                verdicts.at_most(f"{label}, slots awake a packet", awake, cases.MOST_AWAKE)
            if name in cases.SENDS_JUDGED:
                verdicts.at_most(f"{label}, sends a packet", sends, cases.MOST_SENDS)
            row += [f"{ours[judged]:.4f}", f"{theirs[judged]:.3f}", f"{awake:.1f}"]
        rows.append(row)
    table(["Case", *SCHEMES, "Awake", "Without NACKs: guided", "timely", "Awake"], rows)


def disturbances(verdicts: Verdicts) -> None:
    rows = []
    for name, workload in cases.DISTURBED.items():
        ours, theirs = (measure(workload, scheme)["on_time"] for scheme in SCHEMES)
        verdicts.at_least(f"{name}, ahead of timely", ours - theirs, 0)
        rows.append([name, f"{ours:.4f}", f"{theirs:.4f}"])
    table(["Case", *SCHEMES], rows)


def random_fleets(verdicts: Verdicts) -> None:
    fleets = [cases.random_fleet(seed) for seed in range(RANDOM_FLEETS)]
    found = Parallel(-1)(delayed(measure)(each, s, (1,)) for each in fleets for s in SCHEMES)
    shares = [each["on_time"] for each in found]
    pairs = list(zip(shares[::2], shares[1::2], fleets, strict=True))
    for nack_loss in (0, 1):
        ranked = sorted((p for p in pairs if p[2]["nack_loss"] == nack_loss), key=lambda p: p[0])
        print(f"nack_loss {nack_loss}: {len(ranked)} fleets, median {ranked[len(ranked) // 2][0]}")
        for ours, theirs, workload in ranked[:WORST_SHOWN]:
            print(f"  {ours:.4f}, and timely {theirs:.4f}: {workload['device']}")
    print(f"Furthest behind timely: {max(theirs - ours for ours, theirs, _ in pairs):.4f}")


def main() -> bool:
    verdicts = Verdicts()
    for part in field_faults, disturbances, random_fleets:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(verdicts)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
