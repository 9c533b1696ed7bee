import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import deployments.documents
import tsra_host
from support import (
    LEGACY,
    ROOT,
    SENSOR,
    assert_packets_conserved,
    integer_schemes,
    tsra_json,
    write_scenario,
)
from tsra_agent.schemes import tsra, tsra_dense
from tsra_agent.words import scale
from tsra_emulator.engine.jit import prepare, wide_scale
from tsra_host.records.reader import Record
from tsra_host.running.emulation import Emulation
from tsra_host.running.replay import replay_record
from tsra_host.scenario import resolve


def documents(scheme):
    return deployments.documents.documents(scheme, integer_schemes())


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
        for path in [*Path().glob("*.csv"), *Path().glob("*.k7")]:
            path.unlink()
        replay = replay_record(Record(outcome.folder), (), lambda slot: None)
        assert (replay.slots, replay.difference) == (document["slots"], None)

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
    ("keys", "second"),
    [
        ({}, {}),
        ({}, {"fading": {"good_slots": 20, "bad_slots": 10, "bad_success": 0.1}}),
        ({}, {"joins_at": 1}),
        ({}, {"leaves_at": 1999}),
        ({}, {"feedback_loss": 0.1}),
        ({}, {"sleep": True}),
        ({"nack_loss": 0.2}, {}),
        ({"capture_db": 3}, {"rssi_dbm": -50}),
    ],
)
def test_they_agree_on_either_side_of_what_makes_a_device_as_in_the_paper(keys, second):
    document = keys | {"slots": 2000, "window": 500, "device": [LEGACY, SENSOR | second]}
    compiled, interpreted = (tsra_host.simulate(document, compiled=c) for c in (True, False))
    assert compiled.summary == interpreted.summary
    assert compiled.history.reports == interpreted.history.reports


def test_closures_that_reach_the_same_functions_are_cached_under_different_names():
    def both(first, second):
        return lambda memory, queue: first(memory, queue) - second(memory, queue)

    pairs = itertools.product((tsra.decide, tsra_dense.decide), repeat=2)
    assert len({prepare(both(*pair)).__qualname__ for pair in pairs}) == 4


def test_closures_over_different_numbers_are_cached_under_different_names():
    def over(number, table):
        return lambda index: table[index] + number

    assert len({prepare(over(number, np.arange(3))).__qualname__ for number in (1, 2, 1)}) == 2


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


@given(st.integers(-(2**28), 2**28), st.integers(0, 2**16 - 1))
def test_the_engines_scaling_equals_the_agents(value, rate_q16):
    assert wide_scale(value, rate_q16) == scale(value, rate_q16)


def test_the_engine_runs_where_no_cache_can_be_written(tmp_path):
    """Files stand where Numba wants folders, which stops root too."""
    shutil.copytree(ROOT / "emulator", "copy", ignore=shutil.ignore_patterns("__pycache__"))
    Path("copy/tsra_emulator/engine/__pycache__").touch()
    Path("blocked").touch()
    places = dict.fromkeys(
        ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(tmp_path / "blocked/x")
    )
    scenario = write_scenario(tmp_path / "s.toml", LEGACY | {"sleep": True}, slots=500)
    summary = tsra_json("simulate", scenario, env=os.environ | places | {"PYTHONPATH": "copy"})
    assert summary["digest"] == tsra_host.simulate(scenario, compiled=False).summary["digest"]
    assert not list(tmp_path.glob("**/*.nbi"))
