"""Measures and plots the schemes on overloaded fleets, as in docs/internals/overload.md."""

import argparse
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from benchmarks.measuring import Verdicts
from benchmarks.schemes import overload_cases as cases
from benchmarks.schemes.overload_cases import ALOHA, CENTRAL, CHANGES, RATES, ROUND_ROBIN, Figures
from benchmarks.schemes.overload_plot import Samples, draw
from benchmarks.schemes.tables import table, written
from tsra_host.studies.intervals import ratio_of

FAIR, DENSE = NEW = ("fair", "tsra-dense")
THROUGHPUT = RATES[0]
PLOT = Path(__file__).parents[2] / "docs" / "images" / "schemes.png"

# The least throughput, fairness and share served, by scheme and number of devices.
TARGETS = {
    (FAIR, 10): (0.50, 0.90, 0.90),
    (FAIR, 100): (0.46, 0.85, 0.80),
    ("timely", 10): (0.42, 0.0, 0.85),
    (DENSE, 10): (0.82,),
    (DENSE, 100): (0.93,),
    (DENSE, 1000): (0.90,),
}
MOST_POWER = 1.05

OTHER_CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "1 device": (1, {}),
    "2 devices": (2, {}),
    "3 devices": (3, {}),
    "10 devices, D = 1": (10, {"deadline": 1}),
    "10 devices, D = 100": (10, {"deadline": 100}),
    "10 devices, Poisson traffic": (10, {"traffic": "poisson"}),
    "10 devices, success 0.1": (10, {"success": 0.1}),
    "10 devices, arrival 0.1, success 1": (10, {"arrival": 0.1, "success": 1.0}),
    "100 devices, arrival 0.02, success 1": (100, {"arrival": 0.02, "success": 1.0}),
}


class Bench:
    def __init__(self, share: float, jobs: int, plot: Path | None) -> None:
        self.verdicts = Verdicts()
        self._share, self._parallel, self._plot = share, Parallel(jobs), plot

    def measure(
        self, case: Callable[..., Figures], devices: int, groups: int, *given: Any, **keys: Any
    ) -> Samples:
        chosen = cases.reference_groups(devices, max(2, math.ceil(groups * self._share)))
        rows = self._parallel(delayed(case)(group, *given, **keys) for group in chosen)
        return {name: np.array([row[name] for row in rows], float) for name in rows[0]}

    def reference(self) -> None:
        rows, fleets = [], dict[int, dict[str, Samples]]()
        for devices, groups in {10: 100, 100: 100, 1000: 5}.items():
            for scheme in (*NEW, "tsra", ALOHA, ROUND_ROBIN, CENTRAL, "timely"):
                few = devices == 100 and scheme not in NEW
                got = self.measure(cases.alone, devices, 30 if few else groups, scheme)
                fleets.setdefault(devices, {})[scheme] = got
                rows.append([f"{devices:,}", scheme, *(written(got[rate]) for rate in RATES)])
                label = f"{scheme}, {devices} devices"
                for rate, least in zip(RATES, TARGETS.get((scheme, devices), ()), strict=False):
                    self.verdicts.at_least(f"{label}, {rate}", got[rate].mean(), least)
                if (scheme, devices) in TARGETS:
                    self.verdicts.at_most(f"{label}, power", got["power"].mean(), MOST_POWER)
        table(["Devices", "Scheme", "Throughput", "Fairness", "Served", "Power"], rows)
        if self._plot:
            draw(self._plot, fleets)

    def saturated(self) -> None:
        for devices in (10, 50):
            got = self.measure(cases.alone, devices, 5, FAIR, arrival=1.0, success=1.0)
            for rate, least in ((THROUGHPUT, 0.98), ("fairness", 0.99)):
                label = f"fair, {devices} saturated devices, {rate} {written(got[rate], 4)}"
                self.verdicts.at_least(label, got[rate].mean(), least)

    def pairs(self) -> None:
        rows = []
        for name, legacy in (("Beside ALOHA", True), ("Two learners", False)):
            for deadline in (1, 10):
                got = self.measure(cases.pair, 2, 50, legacy, deadline)
                ratio = ratio_of(got[DENSE], got["tsra"])
                self.verdicts.at_least(f"{name}, D = {deadline}, over tsra", ratio.high, 1)
                same = f"{got['same'].mean():.1%}"
                rows.append([name, deadline, written(got["tsra"]), ratio.written(4), same])
        table(["Pair", "D", "tsra", "tsra-dense over tsra", "Same digest"], rows)

    def changes(self) -> None:
        got = {scheme: self.measure(cases.changing, 50, 20, scheme) for scheme in NEW}
        rows = []
        for change in CHANGES:
            rows.append([change])
            for scheme in NEW:
                ratios = got[scheme][change]
                self.verdicts.at_least(f"{scheme}, {change}", ratios.mean(), 0.9)
                rows[-1] += [written(ratios, 2), f"{(ratios < 0.9).sum()}; {ratios.min():.2f}"]
        columns = (name for scheme in NEW for name in (scheme, "Groups under 0.9; worst"))
        table(["Change", *columns], rows)
        names = ("heard", "served", "served later", "served when steady")
        table(["Newcomers under fair", "Share"], [[n, written(got[FAIR][n], 2)] for n in names])

    def loss(self) -> None:
        rows = []
        for devices, groups in {10: 50, 100: 10}.items():
            for scheme in NEW:
                whole, some, much = (
                    self.measure(cases.alone, devices, groups, scheme, feedback_loss=loss)
                    for loss in (0.0, 0.01, 0.05)
                )
                kept = [ratio_of(each[THROUGHPUT], whole[THROUGHPUT]) for each in (some, much)]
                self.verdicts.at_least(f"{scheme}, {devices} devices, 1% lost", kept[0].mean, 0.85)
                rows.append([devices, scheme, *(each.written(3) for each in kept)])
        table(["Devices", "Scheme", "1% missed", "5% missed"], rows)

    def legacy(self) -> None:
        rows = []
        for devices, groups, legacy in ((10, 30, 1), (10, 30, 2), (10, 30, 3), (100, 5, 3)):
            aloha, *others = (
                self.measure(cases.beside_legacy, devices, groups, scheme, legacy)
                for scheme in (ALOHA, *NEW)
            )
            rows.append([f"{devices} + {legacy}", written(aloha["system"])])
            for scheme, got in zip(NEW, others, strict=True):
                gain = ratio_of(got["system"], aloha["system"])
                self.verdicts.at_least(f"{scheme}, {rows[-1][0]} legacy", gain.mean, 1.5)
                rows[-1].append(gain.written(2))
            lost = (1 - got["legacy"].sum() / got["undisturbed"].sum() for got in (aloha, *others))
            rows[-1].append(", ".join(f"{share:.0%}" for share in lost))
        table(["Devices + legacy", "All ALOHA", *NEW, "Legacy devices lose"], rows)

    def light(self) -> None:
        rows = []
        for devices, groups in {10: 20, 100: 5}.items():
            got = {
                scheme: self.measure(cases.alone, devices, groups, scheme, arrival=0.01, deadline=2)
                for scheme in (*NEW, "tsra", ALOHA)
            }
            rows.append([devices, *(written(each[THROUGHPUT]) for each in got.values())])
            for scheme in NEW:
                gain = ratio_of(got[scheme][THROUGHPUT], got[ALOHA][THROUGHPUT]).mean
                self.verdicts.at_least(f"{scheme}, {devices} light devices, over ALOHA", gain, 1)
        table(["Devices", *got], rows)

    def elsewhere(self) -> None:
        rows, schemes = [], (*NEW, "tsra", ROUND_ROBIN)
        for name, (devices, keys) in OTHER_CASES.items():
            groups = 20 if devices <= 10 else 3
            got = [self.measure(cases.alone, devices, groups, each, **keys) for each in schemes]
            cells = (f"{g[THROUGHPUT].mean():.2f} ({g['fairness'].mean():.2f})" for g in got)
            rows.append([name, *cells])
        table(["Case", *schemes], rows)

    def mixtures(self) -> None:
        rows = []
        for halves in ((FAIR, "tsra"), (DENSE, "tsra"), NEW):
            rows.append([" and ".join(halves)])
            for devices, groups in {10: 20, 100: 5}.items():
                got = self.measure(cases.mixed, devices, groups, *halves)
                rows[-1].append(" and ".join(f"{got[half].mean():.2f}" for half in halves))
        table(["Halves", "10 devices", "100 devices"], rows)


PARTS = [name for name in vars(Bench) if name != "measure" and not name.startswith("_")]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--share", type=float, default=1.0, help="run this share of the groups")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; default: one a core")
    parser.add_argument("--plot", type=Path, help="default: the docs' own, after a full run")
    options = parser.parse_args()
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; use {', '.join(PARTS)}")
    if not (0 < options.share <= 1 and options.jobs):
        parser.error("--share must be above 0 and at most 1, and --jobs must not be 0")
    bench = Bench(
        options.share, options.jobs, options.plot or (PLOT if options.share == 1 else None)
    )
    for part in options.parts or PARTS:
        print(f"## {part}", flush=True)
        getattr(bench, part)()
    return int(bench.verdicts.missed)


if __name__ == "__main__":
    sys.exit(main())
