import itertools
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tsra_host
from support import LEGACY, ROOT, SENSOR, assert_packets_conserved, integer_schemes, write_scenario
from tsra_host.running.emulation import Emulation
from tsra_host.scenario import resolve


@st.composite
def entries(draw, scheme):
    entry = {
        "scheme": scheme,
        "count": draw(st.integers(1, 3)),
        "per_process": draw(st.sampled_from([3, 2])),
        "traffic": draw(st.sampled_from(["bernoulli", "poisson"])),
        "arrival": {"uniform": [0.05, 1]},
        "success": draw(st.sampled_from([1, 0.6])),
        "deadline": draw(st.integers(1, 8)),
        "feedback_loss": draw(st.sampled_from([0, 0.1])),
    }
    if draw(st.booleans()):
        entry["joins_at"] = [draw(st.integers(0, 450)) for _ in range(entry["count"])]
    if draw(st.booleans()):
        entry["leaves_at"] = [
            draw(st.integers(joins + 1, 500))
            for joins in entry.get("joins_at", [0] * entry["count"])
        ]
    return entry


@st.composite
def documents(draw, scheme):
    schemes = [scheme, *draw(st.lists(st.sampled_from(integer_schemes()), max_size=2))]
    devices = [draw(entries(name)) | {"name": f"d{index}"} for index, name in enumerate(schemes)]
    return {"slots": 400, "window": 150, "seed": draw(st.integers(0, 999)), "device": devices}


@pytest.mark.parametrize("scheme", integer_schemes())
def test_the_engine_equals_a_run_with_processes(scheme, tmp_path):
    folders = (tmp_path / str(number) for number in itertools.count())

    @settings(max_examples=4)
    @given(documents(scheme))
    def check(document):
        outcome = Emulation(resolve(document), next(folders)).run()
        simulated = tsra_host.simulate(document)
        assert simulated.summary == outcome.summary
        reports = tsra_host.load_run(outcome.folder).history.reports
        assert simulated.history.reports == reports
        assert "True" not in str([event.report for event in reports.values()])  # it equals 1
        assert_packets_conserved(outcome.summary)

    check()


@settings(max_examples=60)
@given(st.sampled_from(integer_schemes()).flatmap(documents))
def test_compiled_and_interpreted_agree(document):
    compiled, interpreted = (tsra_host.simulate(document, compiled=c) for c in (True, False))
    assert compiled.summary == interpreted.summary
    assert compiled.history.reports == interpreted.history.reports


def test_they_agree_across_the_engines_chunks():
    document = {"slots": 70_000, "window": 5000, "device": [LEGACY, SENSOR]}
    assert tsra_host.simulate(document).summary == tsra_host.simulate(document, 0, 0, 0).summary


@pytest.mark.parametrize(
    ("deadline", "reference"), [(1, 0.2752), (2, 0.3255), (5, 0.3430), (10, 0.3474)]
)
def test_the_papers_example_agrees_with_floating_point(deadline, reference):
    devices = [device | {"deadline": deadline} for device in (LEGACY, SENSOR)]
    runs = [tsra_host.simulate({"seed": seed, "device": devices}) for seed in range(40)]
    mean = np.mean([run.summary["timely_throughput"] for run in runs])
    assert mean == pytest.approx(reference, abs=3 * 0.003 * (2 / 40) ** 0.5)


def test_ten_devices_agree_with_floating_point():
    summaries = []
    for seed, row in enumerate(np.random.RandomState(10).rand(100, 20).tolist()):
        entry = dict(count=10, arrival=row[:10], success=row[10:], deadline=10)
        document = {"seed": seed, "window": 10_000, "device": [entry]}
        summaries.append(tsra_host.simulate(document).summary)
    mean = {key: np.mean([s[key] for s in summaries]) for key in ("power", "fairness", "served")}
    throughput = np.mean([summary["timely_throughput"] for summary in summaries])
    assert throughput == pytest.approx(0.713, abs=3 * 0.013)
    assert mean == pytest.approx({"power": 0.92, "fairness": 0.16, "served": 0.17}, abs=0.03)


def test_the_python_function_returns_arrays():
    run = tsra_host.simulate({"slots": 5000, "device": [LEGACY, SENSOR]}, trace=True, bins=10)
    assert run.trace.outcomes.shape == (5000,) and run.q_table(1).shape == (8, 2)
    assert np.bincount(run.trace.senders).tolist() == run.per_device("transmissions").tolist()
    assert run.timeline.throughput.mean() == pytest.approx(run.summary["timely_throughput"])


def test_a_changed_agent_never_runs_stale_compiled_code(tmp_path):
    """The change is to a module that the compiled functions reach only indirectly."""
    shutil.copytree(ROOT / "agent/tsra_agent", tmp_path / "copy/tsra_agent")
    scenario = write_scenario(tmp_path / "s.toml", LEGACY | {"count": 2}, slots=2000)
    program = (
        "import json, sys, tsra_host; print(json.dumps([tsra_host.simulate(sys.argv[1], compiled=c)"
        ".summary['digest'] for c in (True, False)]))"
    )
    environment = os.environ | {"PYTHONPATH": "copy", "NUMBA_CACHE_DIR": "cache"}

    def digests():
        command = [sys.executable, "-c", program, scenario]
        return json.loads(subprocess.check_output(command, env=environment))

    before = digests()
    assert list(tmp_path.glob("cache/**/*.nbc"))
    stream = tmp_path / "copy/tsra_agent/stream.py"
    stream.write_text(stream.read_text().replace("MULTIPLIER = 15495", "MULTIPLIER = 7545"))
    after = digests()
    assert before[0] == before[1] != after[0] == after[1]
