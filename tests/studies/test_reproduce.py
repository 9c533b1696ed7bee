import csv
import math
from pathlib import Path

import numpy as np
import pytest

from support import tsra, tsra_json
from tsra_host.studies.batch.runner import Study
from tsra_host.studies.batch.store import open_store
from tsra_host.studies.intervals import Estimate, mean_of, ratio_of
from tsra_host.studies.paper.catalogue import EXPERIMENTS, write_findings
from tsra_host.studies.paper.findings import figure_claim, limit_claim
from tsra_host.studies.paper.series import THROUGHPUT, Sample, anchored
from tsra_host.studies.paper.sizes import FULL, Size

LENGTHS = dict(baseline_slots=120, dlma_slots=120, slots=500, long_slots=2000)
TINY = Size("tiny", *[2] * 6, *[1] * 3, 15, 9, **LENGTHS)


def findings_of(name, size):
    plan = EXPERIMENTS[name].plan(size)
    with open_store(Path("out")) as store:
        study = Study((job for runs in plan.values() for job in runs.values()), store)
        study.run(1, None, lambda done: None)
    return write_findings(name, plan, study, size, Path("out"))


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_experiment_draws_its_figure_and_judges_its_claims(name):
    findings = findings_of(name, TINY)
    assert findings.claims
    page = Path("out", f"{name}.md").read_text(encoding="utf-8")
    assert all(claim.text in page for claim in findings.claims)
    # In their first 100 slots, 100 devices only collide, so that one ratio has no value here.
    assert all("first fifth" in claim.text for claim in findings.claims if "nan" in claim.ours)
    if name != "reference":
        assert Path("out", f"{name}.png").read_bytes().startswith(b"\x89PNG")
        rows = list(csv.DictReader(Path("out", f"{name}.csv").read_text().splitlines()))
        assert all(math.isfinite(float(row["mean"])) for row in rows)
        assert len({row["curve"] for row in rows}) >= 2


def test_the_bounds_policy_table_has_the_papers_majority():
    learned, bound = findings_of("policies", TINY).listings
    assert [row[2] for row in learned.rows] == ["WAIT"] * 4 + ["TRANSMIT"] * 12
    waits = {row[:2] for row in bound.rows if row[1] != "(0,0)" and row[-1] == "WAIT"}
    assert waits == {("(1,0)", "(0,1)")}  # only for a packet that the other device is about to lose


def test_an_empty_queue_counts_as_waiting_whatever_its_q_values():
    learned, _ = findings_of("policies", TINY._replace(long_slots=20_000)).listings
    assert {row[3:] for row in learned.rows[:4]} == {(0, 0)}
    assert any(row[3] for row in learned.rows[4:])


def test_the_full_size_is_the_papers():
    plan = EXPERIMENTS["two-devices"].plan(FULL)
    for label, deadlines, slots in (("DLMA", 30, 10**5), ("TSRA", 30, 10**5), ("FSRA", 10, 10**7)):
        assert set(plan[label]) == {(d + 1, g) for d in range(deadlines) for g in range(500)}
        assert {job.document["slots"] for job in plan[label].values()} == {slots}


def test_the_interval_of_a_ratio_covers_the_truth_95_times_in_100():
    random, covered = np.random.default_rng(1), 0
    for _ in range(2000):
        below = random.uniform(0.1, 1, 40)
        estimate = ratio_of(1.2 * below + random.normal(0, 0.1, 40), below)
        covered += estimate.low < 1.2 < estimate.high
    assert covered / 2000 == pytest.approx(0.95, abs=0.015)


def test_samples_are_compared_group_by_group():
    def sample(factor, groups):
        cells = [(x, group) for x in (1, 2) for group in groups]
        return Sample({cell: {THROUGHPUT: factor * (1 + cell[1])} for cell in cells})

    few, many = sample(0.5, [0, 1]), sample(1, range(9))
    assert few.over(many) == (0.5, 0, 2)
    assert anchored(few, many, many)[1].mean == 2.5
    assert many.mean() == mean_of(range(1, 10))


@pytest.mark.parametrize(
    ("mean", "margin", "verdict"),
    [
        (5.3, 0.1, "holds"),
        (5.3, 4, "within the interval"),
        (7, 3, "within the interval"),
        (7, 1, "same sign, larger"),
        (2, 1, "same sign, smaller"),
        (1, 2, "differs"),
        (-5, 1, "differs"),
    ],
)
def test_verdicts_on_a_published_figure(mean, margin, verdict):
    assert figure_claim("", "5.00%", Estimate(mean, margin, 9)).verdict == verdict


def test_verdicts_on_a_claim_in_words():
    verdicts = [limit_claim("", "", Estimate(mean, 1, 9), least=0).verdict for mean in (2, 0.5, -2)]
    assert verdicts == ["holds", "undecided", "differs"]


def test_the_command_estimates_runs_and_remembers():
    assert "did you mean policies" in tsra("reproduce", "polices", status=2).stderr
    full = tsra_json("reproduce", "policies", "--full", "--estimate")
    assert full["runs"] == 2 * FULL.long_seeds
    assert full["core_seconds"] > 0
    claims = tsra_json("reproduce", "policies", "-j1")["policies"]
    assert claims[0]["verdict"] == "holds"
    assert Path("reproduction/quick/policies-bound.csv").exists()
    assert tsra_json("reproduce", "policies", "--estimate")["runs"] == 0
