"""Every experiment by name, and the files that one leaves."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from tsra_host.analysis.exports import csv_text, write_whole
from tsra_host.studies.batch.runner import Study
from tsra_host.studies.paper import complexity, example, fleets, pairs, reference
from tsra_host.studies.paper.findings import Claim, Findings, Plan
from tsra_host.studies.paper.series import Sample
from tsra_host.studies.paper.sizes import Size
from tsra_host.studies.plots import draw

EXPERIMENTS = {
    "fsra-fsqa": pairs.FSRA_FSQA,
    "convergence": example.CONVERGENCE,
    "two-devices": pairs.TWO_DEVICES,
    "complexity": complexity.COMPLEXITY,
    "robustness": pairs.ROBUSTNESS,
    "multi-device": fleets.MULTI_DEVICE,
    "power": fleets.POWER,
    "congestion": fleets.CONGESTION,
    "policies": example.POLICIES,
    "offset": example.OFFSET,
    "reference": reference.REFERENCE,
}
REGULARS = (
    *("TSRA", "DLMA", "HSRA", "FSRA", "Learn2MAC", "Learn2MAC, low", "Upper bound", "ALOHA"),
    *("Uncontrolled alone", "FSQA"),
)
CLAIM_COLUMNS = ("Claim", "Published", "Ours", "Sample", "Verdict")
CURVE_COLUMNS = ("panel", "x_name", "y_name", "curve", "x", "mean", "low", "high", "samples")


def write_findings(name: str, plan: Plan, study: Study, size: Size, folder: Path) -> Findings:
    """Write NAME.md with the claims, NAME.png with its numbers in NAME.csv, and any tables."""
    experiment = EXPERIMENTS[name]
    data = {
        label: Sample({cell: study.result_of(job) for cell, job in runs.items()})
        for label, runs in plan.items()
    }
    findings = experiment.report(data, size)
    title = f"{experiment.title} ({size.name} size)"
    if findings.panels:
        draw(folder / f"{name}.png", title, findings.panels, REGULARS)
        rows = (
            (panel.title, panel.x_name, panel.y_name, label, x, point.mean)
            + (("", "") if math.isnan(point.margin) else (point.low, point.high))
            + (point.samples,)
            for panel in findings.panels
            for label, curve in panel.curves.items()
            for x, point in curve.items()
        )
        write_whole(folder / f"{name}.csv", csv_text(CURVE_COLUMNS, rows))
    for listing in findings.listings:
        write_whole(folder / f"{name}-{listing.name}.csv", csv_text(listing.header, listing.rows))
    picture = f"![{experiment.title}]({name}.png)\n\n" if findings.panels else ""
    write_whole(folder / f"{name}.md", f"# {title}\n\n{picture}{_markdown(findings.claims)}")
    return findings


def _markdown(claims: Iterable[Claim]) -> str:
    rows: list[Sequence[str]] = [CLAIM_COLUMNS, ["---"] * len(CLAIM_COLUMNS), *claims]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
