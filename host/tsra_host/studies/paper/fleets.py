"""Many devices: the paper's Section VI-B. Fairness, which it leaves out, stands beside each."""

from collections.abc import Iterable
from functools import partial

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
from tsra_host.studies.paper.pairs import DEADLINE_AXIS, PAIRED, Y_AXIS
from tsra_host.studies.paper.series import (
    THROUGHPUT,
    Sample,
    Series,
    anchored,
    baseline_run,
    grid,
    last_tenth,
    scattered,
    series,
)
from tsra_host.studies.paper.settings import (
    BASELINES,
    COMPILED_DLMA,
    FLEET_GROUPS,
    FLEET_SIZES,
    fleet,
)
from tsra_host.studies.paper.sizes import Size
from tsra_host.studies.plots import AXIS_NAMES, Panel

DEADLINES = range(1, 11)
LEARNERS = ("TSRA", "HSRA")
CONGESTION_LEVELS = (1, 2, 3)
FLEET_AXIS = "Devices under control"
TIMELINE_BINS = 50
BESIDE_DLMA = "TSRA beside DLMA"
LOOKING_AHEAD = "TSRA, look_ahead"


def growing(
    size: Size,
    label: str,
    sizes: Iterable[int] = FLEET_SIZES,
    uncontrolled: int = 0,
    **keys: object,
) -> Series:
    return series(
        grid(sizes, size.fleets),
        lambda devices, group: fleet(label, devices, 10, group, uncontrolled, **keys),
        last_tenth(size),
        bins=TIMELINE_BINS,
    )


def _plan_ten_devices(size: Size) -> Plan:
    many = grid(DEADLINES, size.small_fleets)
    few = scattered(DEADLINES, size.baseline_fleet_step, size.baseline_fleets, FLEET_GROUPS)
    usual, short = last_tenth(size), baseline_run(size, last_tenth(size))
    deep = scattered(DEADLINES, 1, size.dlma_fleets, FLEET_GROUPS)
    deep_length = baseline_run(size._replace(baseline_slots=size.dlma_slots), usual)
    return {
        **{label: series(many, partial(fleet, label, 10), usual) for label in LEARNERS},
        **{label: series(few, partial(fleet, label, 10), short) for label in BASELINES[1:]},
        PAIRED: series(few, partial(fleet, "TSRA", 10), short),
        "DLMA": series(deep, partial(fleet, "DLMA", 10, scheme=COMPILED_DLMA), deep_length),
        BESIDE_DLMA: series(deep, partial(fleet, "TSRA", 10), deep_length),
    }


def _plan_multi_device(size: Size) -> Plan:
    plan = _plan_ten_devices(size) | {"ALOHA": growing(size, "ALOHA")}
    for label in LEARNERS:
        plan[f"{label}, two-level"] = growing(size, label, reward="two-level")
        plan[f"{label}, four-level"] = growing(size, label)
    return plan


def _report_multi_device(data: Data, size: Size) -> Findings:
    aloha = data["ALOHA"]
    two = {label: data[f"{label}, two-level"] for label in LEARNERS} | {"ALOHA": aloha}
    four = {label: data[f"{label}, four-level"] for label in LEARNERS} | {"ALOHA": aloha}
    ten = {"TSRA": data["TSRA"].curve(), "HSRA": anchored(data["HSRA"], data["TSRA"], data["TSRA"])}
    for label in BASELINES:
        beside = data[BESIDE_DLMA if label == "DLMA" else PAIRED]
        ten[label] = anchored(data[label], beside, data["TSRA"])
    over_time = {label: four[label].at(100).over_time(size.slots) for label in LEARNERS}

    def by_fleet(title: str, samples: Data, metric: str = THROUGHPUT) -> Panel:
        curves = {label: sample.curve(metric) for label, sample in samples.items()}
        return Panel(title, FLEET_AXIS, AXIS_NAMES[metric], curves)

    panels = [
        Panel("(a) Ten devices", DEADLINE_AXIS, Y_AXIS, ten, anchor="TSRA"),
        by_fleet("(b) Two-level reward", two),
        by_fleet("(c) Four-level reward", four),
        Panel("(d) 100 devices, four-level reward", "Slot", Y_AXIS, over_time),
        by_fleet("Fairness in (c)", four, "fairness"),
        by_fleet("Devices served in (c)", four, "served"),
    ]
    claims = [
        figure_claim(
            "Ten devices: TSRA above DLMA", "79.19%", higher(data[BESIDE_DLMA], data["DLMA"])
        ),
        limit_claim(
            "Ten devices: TSRA above HSRA", "same (±2%)", higher(data["TSRA"], data["HSRA"]), -2, 2
        ),
        *(
            limit_claim(
                f"Ten devices: throughput of {label}",
                "almost 0 (under 0.05)",
                data[label].mean(),
                most=0.05,
                unit="",
            )
            for label in BASELINES[1:]
        ),
    ]
    for label in LEARNERS:
        for reward, samples, first, word, compare in (
            ("Two-level", two, 30, "below", lower),
            ("Four-level", four, 10, "above", higher),
        ):
            gaps = {n: compare(samples[label].at(n), aloha) for n in FLEET_SIZES if n >= first}
            least = min(gaps, key=lambda n: gaps[n].mean)
            text = f"{reward} {label} {word} ALOHA from {first} devices; least at {least}"
            claims.append(limit_claim(text, word, gaps[least], least=0))
    tsra, hsra = (four[label].at(*FLEET_SIZES[1:]) for label in LEARNERS)
    for span, sample, other in (
        ("last tenth", tsra, hsra),
        ("whole run", tsra.during(0, 1), hsra.during(0, 1)),
    ):
        text = f"Four-level TSRA above HSRA, 20 to 100 devices, {span}"
        claims.append(limit_claim(text, "above", higher(sample, other), least=0))
    early = higher(tsra.at(100).during(0, 0.2), hsra.during(0, 0.2))
    text = "100 devices: TSRA above HSRA in the first fifth"
    claims.append(limit_claim(text, "converges sooner", early, least=0))
    return Findings(panels, claims)


def _report_power(data: Data, size: Size) -> Findings:
    panels = [
        Panel(
            "",
            DEADLINE_AXIS,
            AXIS_NAMES[metric],
            {label: data[label].curve(metric) for label in ("TSRA", *BASELINES)},
        )
        for metric in ("power", "fairness")
    ]
    claims = [
        figure_claim("Power of TSRA, D = 10", "0.99", data["TSRA"].at(10).mean("power")),
        figure_claim(
            "TSRA's power below DLMA's", "52.29%", lower(data[BESIDE_DLMA], data["DLMA"], "power")
        ),
    ]
    for label in BASELINES[1:]:
        saving = lower(data[PAIRED], data[label], "power")
        claims.append(figure_claim(f"Power of {label}", "7.36", data[label].mean("power")))
        claims.append(figure_claim(f"TSRA's power below that of {label}", "86.60%", saving))
    return Findings(panels, claims)


def _plan_congestion(size: Size) -> Plan:
    plan = {}
    for level in CONGESTION_LEVELS:
        for label in ("TSRA", "ALOHA"):
            plan[f"{level}: {label}"] = growing(size, label, uncontrolled=level)
        plan[f"{level}: {LOOKING_AHEAD}"] = growing(
            size, "TSRA", uncontrolled=level, look_ahead=True
        )
        plan[f"{level}: None"] = growing(size, "ALOHA", [0], level)
    return plan


def _report_congestion(data: Data, size: Size) -> Findings:
    pooled = {label: Sample() for label in ("TSRA", LOOKING_AHEAD, "ALOHA", "None")}
    throughputs, fairness = [], []
    for level in CONGESTION_LEVELS:
        samples = {label: data[f"{level}: {label}"] for label in pooled}
        samples["None"] = samples["None"].moved_to(*FLEET_SIZES)
        title = f"{level} uncontrolled ALOHA device{'s' * (level > 1)}"
        curves = {label: sample.curve() for label, sample in samples.items()}
        curves["Uncontrolled alone"] = curves.pop("None")
        throughputs.append(Panel(title, FLEET_AXIS, Y_AXIS, curves))
        curves = {label: samples[label].curve("fairness") for label in pooled if label != "None"}
        fairness.append(Panel("", FLEET_AXIS, AXIS_NAMES["fairness"], curves))
        for label, sample in samples.items():  # each level's points get an x of their own
            pooled[label].update({(x + level, group): r for (x, group), r in sample.items()})
    tsra, ahead, aloha, alone = pooled.values()
    claims = [
        figure_claim("Adding TSRA devices above adding ALOHA ones", "161.16%", higher(tsra, aloha)),
        figure_claim("The same with look_ahead", "161.16%", higher(ahead, aloha)),
        figure_claim("Adding ALOHA devices above adding none", "63.85%", higher(aloha, alone)),
        figure_claim("Adding TSRA devices above adding none", "327.90%", higher(tsra, alone)),
        figure_claim("The same with look_ahead", "327.90%", higher(ahead, alone)),
    ]
    return Findings(throughputs + fairness, claims)


MULTI_DEVICE = Experiment("Many devices", _plan_multi_device, _report_multi_device)
POWER = Experiment("Power of ten devices", _plan_ten_devices, _report_power)
CONGESTION = Experiment("Beside uncontrolled devices", _plan_congestion, _report_congestion)
