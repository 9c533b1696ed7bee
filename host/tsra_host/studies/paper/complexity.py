"""Time and memory, with every scheme under CPython as in the paper."""

from functools import partial

from tsra_host.studies.paper.example import example
from tsra_host.studies.paper.findings import (
    Data,
    Experiment,
    Findings,
    Plan,
    figure_claim,
    lower,
)
from tsra_host.studies.paper.series import series
from tsra_host.studies.paper.settings import fleet
from tsra_host.studies.paper.sizes import Size
from tsra_host.studies.plots import Panel

LABELS = ("TSRA", "Learn2MAC", "DLMA")
FLEETS = ("Two devices", "Ten devices")
MEGABYTE = 10**6

# How far below the baseline's the paper puts TSRA's figure.
PUBLISHED = (
    ("Two devices", "seconds", "Learn2MAC", "68.75%"),
    ("Two devices", "seconds", "DLMA", "96.36%"),
    ("Two devices", "process_bytes", "DLMA", "83.62%"),
    ("Ten devices", "seconds", "Learn2MAC", "89.44%"),
    ("Ten devices", "seconds", "DLMA", "98.29%"),
    ("Ten devices", "process_bytes", "Learn2MAC", "7.01%"),
    ("Ten devices", "process_bytes", "DLMA", "90.74%"),
)
NOUNS = {"seconds": "time", "process_bytes": "process memory"}


def _plan(size: Size) -> Plan:
    one_run = partial(series, [(10, 0)], length={"slots": size.baseline_slots}, kind="footprint")
    plan = {}
    for label in LABELS:
        plan[f"{FLEETS[0]}: {label}"] = one_run(partial(example, label))
        plan[f"{FLEETS[1]}: {label}"] = one_run(partial(fleet, label, 10))
    return plan


def _report(data: Data, size: Size) -> Findings:
    def panel(title: str, unit: str, metric: str, factor: float) -> Panel:
        curves = {
            label: {name: data[f"{name}: {label}"].mean(metric).rescaled(factor) for name in FLEETS}
            for label in LABELS
        }
        return Panel(title, "", unit, curves, bars=True)

    panels = [
        panel("Processor time", "Microseconds a slot", "seconds", 10**6 / size.baseline_slots),
        panel("Peak memory of the process", "MB", "process_bytes", 1 / MEGABYTE),
        panel("One device's scheme", "Bytes", "state_bytes", 1),
    ]
    claims = [
        figure_claim(
            f"{name}: TSRA's {NOUNS[metric]} below {label}'s",
            published,
            lower(data[f"{name}: TSRA"], data[f"{name}: {label}"], metric),
            "run",
        )
        for name, metric, label, published in PUBLISHED
    ]
    return Findings(panels, claims)


COMPLEXITY = Experiment("Time and memory", _plan, _report)
