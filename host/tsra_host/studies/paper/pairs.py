"""Two devices over random parameter groups: the paper's Sections IV-B and VI-A."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from tsra_host.studies.batch.jobs import Document
from tsra_host.studies.paper.findings import (
    Data,
    Experiment,
    Findings,
    Plan,
    figure_claim,
    higher,
    limit_claim,
    lower,
)
from tsra_host.studies.paper.series import (
    THROUGHPUT,
    anchored,
    baseline_run,
    grid,
    long_run,
    scattered,
    series,
    whole_run,
)
from tsra_host.studies.paper.settings import BASELINES, PAIR_GROUPS, pair
from tsra_host.studies.paper.sizes import Size
from tsra_host.studies.plots import AXIS_NAMES, Panel

DEADLINES = range(1, 31)
FULL_STATE_DEADLINES = range(1, 11)
BOUND_DEADLINES = range(1, 6)
DEADLINE_AXIS = "Deadline D (slots)"
Y_AXIS = AXIS_NAMES[THROUGHPUT]
PAIRED = "TSRA beside the baselines"

RATES = [tenths / 10 for tenths in range(1, 11)]


def _full_state_plan(size: Size, *labels: str) -> Plan:
    cells = grid(FULL_STATE_DEADLINES, size.long_pairs)
    return {label: series(cells, partial(pair, label), long_run(size)) for label in labels}


def _report_fsra_fsqa(data: Data, size: Size) -> Findings:
    fsra, fsqa = data["FSRA"], data["FSQA"]
    gains = {x: higher(part, fsqa) for x, part in fsra.split().items()}
    least = min(gains, key=lambda x: gains[x].mean)
    at_3 = fsqa.at(3).moved_to(10)
    curves = {"FSRA": fsra.curve(), "FSQA": anchored(fsqa, fsra, fsra)}
    panels = [
        Panel("The last hundredth of each run", DEADLINE_AXIS, Y_AXIS, curves, anchor="FSRA"),
        Panel("Group by group", DEADLINE_AXIS, "FSRA above FSQA (%)", {"FSRA": gains}),
    ]
    claims = [
        limit_claim("FSRA above FSQA, D = 1 to 10", "above", higher(fsra, fsqa), least=0),
        limit_claim(f"The same where it is least, D = {least}", "above", gains[least], least=0),
        limit_claim("FSQA at D = 10 below FSQA at D = 3", "below", lower(fsqa, at_3), least=0),
    ]
    return Findings(panels, claims)


def _against_baselines(
    size: Size, points: Sequence[float], scenario: Callable[..., Document], labels: Sequence[str]
) -> Plan:
    cells = scattered(points, size.baseline_pair_step, size.baseline_pairs, PAIR_GROUPS)
    length = baseline_run(size, whole_run(size))
    return {
        "TSRA": series(grid(points, size.pairs), partial(scenario, "TSRA"), whole_run(size)),
        PAIRED: series(cells, partial(scenario, "TSRA"), length),
        **{label: series(cells, partial(scenario, label), length) for label in labels},
    }


def bound_plan(size: Size) -> Plan:
    cells = grid(BOUND_DEADLINES, size.pairs)
    return {"Upper bound": series(cells, partial(pair, "TSRA"), {}, "bound")}


def _plan_two_devices(size: Size) -> Plan:
    plan = _against_baselines(size, DEADLINES, pair, BASELINES)
    bounded = [cell for cell in plan[PAIRED] if cell[0] in BOUND_DEADLINES]
    return {
        **plan,
        **bound_plan(size),
        **_full_state_plan(size, "FSRA"),
        "HSRA": series(grid(DEADLINES, size.pairs), partial(pair, "HSRA"), whole_run(size)),
        "Bound beside the baselines": series(bounded, partial(pair, "TSRA"), {}, "bound"),
    }


def _report_two_devices(data: Data, size: Size) -> Findings:
    tsra, paired, dlma = data["TSRA"], data[PAIRED], data["DLMA"]
    level = {"TSRA": tsra.curve()}
    tabular = {
        label: anchored(data[label], tsra, tsra) for label in ("HSRA", "FSRA", "Upper bound")
    }
    baselines = {label: anchored(data[label], paired, tsra) for label in BASELINES}
    panels = [
        Panel(title, DEADLINE_AXIS, Y_AXIS, level | curves, anchor="TSRA")
        for title, curves in (("Tabular schemes and the bound", tabular), ("Baselines", baselines))
    ]
    bound = data["Bound beside the baselines"]
    claims = [
        figure_claim("TSRA below the bound, D = 1 to 5", "4.98%", lower(tsra, data["Upper bound"])),
        figure_claim("DLMA below the bound, D = 1 to 5", "10.83%", lower(dlma, bound)),
        figure_claim("TSRA below FSRA, D = 1 to 10", "0.50%", lower(tsra, data["FSRA"])),
        figure_claim("TSRA below HSRA, D = 1 to 30", "0.15%", lower(tsra, data["HSRA"])),
        figure_claim("TSRA above DLMA, D = 1 to 30", "5.62%", higher(paired, dlma)),
        *(
            limit_claim(f"{label} below DLMA", "below", lower(data[label], dlma), least=0)
            for label in BASELINES[1:]
        ),
    ]
    return Findings(panels, claims)


def _unequal_deadlines(label: str, deadline: int, group: int) -> Document:
    return pair(label, deadline, group, legacy={"deadline": 5})


def _poisson(legacy_deadline: int, label: str, rate: float, group: int) -> Document:
    legacy: dict[str, Any] = {"traffic": "poisson", "arrival": rate, "deadline": legacy_deadline}
    return pair(label, 2, group, legacy=legacy)


# The title, the x axis, its points, the scenario, and TSRA's published gain over DLMA.
CASES: Sequence[tuple[str, str, Sequence[float], Callable[..., Document], str]] = (
    ("Bernoulli, D1 = 5", "Own deadline D2 (slots)", range(1, 11), _unequal_deadlines, "5.85%"),
    ("Poisson, D1 = D2 = 2", "Legacy arrival rate", RATES, partial(_poisson, 2), "9.30%"),
    ("Poisson, D1 = 4, D2 = 2", "Legacy arrival rate", RATES, partial(_poisson, 4), "9.02%"),
)


def _plan_robustness(size: Size) -> Plan:
    size = size._replace(baseline_pairs=size.baseline_cases)
    return {
        f"{title}: {label}": runs
        for title, _, points, scenario, _ in CASES
        for label, runs in _against_baselines(size, points, scenario, ["DLMA"]).items()
    }


def _report_robustness(data: Data, size: Size) -> Findings:
    panels, claims = [], []
    for title, x_name, _, _, published in CASES:
        tsra, paired, dlma = (data[f"{title}: {label}"] for label in ("TSRA", PAIRED, "DLMA"))
        curves = {"TSRA": tsra.curve(), "DLMA": anchored(dlma, paired, tsra)}
        panels.append(Panel(title, x_name, Y_AXIS, curves, anchor="TSRA"))
        claims.append(figure_claim(f"TSRA above DLMA: {title}", published, higher(paired, dlma)))
    return Findings(panels, claims)


FSRA_FSQA = Experiment(
    "R-learning against Q-learning",
    lambda size: _full_state_plan(size, "FSRA", "FSQA"),
    _report_fsra_fsqa,
)
TWO_DEVICES = Experiment("Two devices against the bound", _plan_two_devices, _report_two_devices)
ROBUSTNESS = Experiment("Unequal deadlines and traffic", _plan_robustness, _report_robustness)
