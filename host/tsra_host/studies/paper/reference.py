"""The integer agent beside an independent floating-point implementation of the same model."""

from functools import partial

from tsra_host.bounds.schedules import SCHEDULES
from tsra_host.studies.paper.example import example
from tsra_host.studies.paper.findings import Data, Experiment, Findings, Plan, figure_claim
from tsra_host.studies.paper.fleets import CONGESTION_LEVELS, growing
from tsra_host.studies.paper.pairs import BOUND_DEADLINES, bound_plan
from tsra_host.studies.paper.series import THROUGHPUT, grid, last_tenth, series, whole_run
from tsra_host.studies.paper.settings import fleet, pair
from tsra_host.studies.paper.sizes import Size

SEEDS = 40
LARGE_SCHEDULE_GROUPS = 16
CLOSE = 0.01

# That implementation's throughput, by series and by deadline or number of devices.
THROUGHPUTS: dict[str, dict[int, str]] = {
    "Example, TSRA": {1: "0.2752", 2: "0.3255", 5: "0.3430", 10: "0.3474"},
    "Upper bound": {1: "0.27145", 2: "0.30408", 3: "0.31504", 4: "0.32003", 5: "0.32267"},
    "Two devices, TSRA": {1: "0.2565", 2: "0.2852", 3: "0.2962", 4: "0.3017", 5: "0.3049"},
    "TSRA": {10: "0.713", 50: "0.677", 100: "0.497"},
    "TSRA, two-level": {50: "0.02"},
    "ALOHA": {10: "0.196", 100: "0.181"},
    "Fixed round robin": {10: "0.460", 100: "0.437"},
    "Central scheduler": {10: "0.859", 100: "0.980"},
    "TSRA beside 1 uncontrolled": {10: "0.53"},
    "TSRA beside 2 uncontrolled": {10: "0.54"},
    "TSRA beside 3 uncontrolled": {10: "0.55"},
}
BY_DEADLINE = ("Example, TSRA", "Upper bound", "Two devices, TSRA")
OTHER_RATES = {
    "power": {10: "0.92", 50: "1.14", 100: "1.23"},
    "fairness": {10: "0.16", 50: "0.05", 100: "0.05"},
    "served": {10: "0.17", 50: "0.04", 100: "0.03"},
}


def _plan(size: Size) -> Plan:
    size = size._replace(fleets=size.small_fleets)  # few points, so each can have many groups
    seeds = grid(THROUGHPUTS["Example, TSRA"], min(SEEDS, size.seeds))
    groups = grid(BOUND_DEADLINES, size.pairs)
    plan = bound_plan(size) | {
        "Example, TSRA": series(seeds, partial(example, "TSRA"), whole_run(size)),
        "Two devices, TSRA": series(groups, partial(pair, "TSRA"), whole_run(size)),
        "TSRA": growing(size, "TSRA", THROUGHPUTS["TSRA"]),
        "TSRA, two-level": growing(size, "TSRA", [50], reward="two-level"),
        "ALOHA": growing(size, "ALOHA", THROUGHPUTS["ALOHA"]),
    }
    fleets = grid([10], size.fleets) + grid([100], min(LARGE_SCHEDULE_GROUPS, size.fleets))
    for schedule, label in SCHEDULES.items():
        plan[label] = series(
            fleets, lambda n, group: fleet("TSRA", n, 10, group), last_tenth(size), schedule
        )
    for level in CONGESTION_LEVELS:
        plan[f"TSRA beside {level} uncontrolled"] = growing(size, "TSRA", [10], level)
    return plan


def _report(data: Data, size: Size) -> Findings:
    rows = [(label, label, THROUGHPUT, figures) for label, figures in THROUGHPUTS.items()]
    rows += [(f"TSRA's {rate}", "TSRA", rate, figures) for rate, figures in OTHER_RATES.items()]
    claims = [
        figure_claim(
            f"{text}, {'D' if label in BY_DEADLINE else 'N'} = {x}",
            figure,
            data[label].at(x).mean(metric),
            "seed" if label.startswith("Example") else "group",
            CLOSE,
        )
        for text, label, metric, figures in rows
        for x, figure in figures.items()
    ]
    return Findings([], claims)


REFERENCE = Experiment("Beside an independent floating-point implementation", _plan, _report)
