import csv
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import LocalCluster
from scipy import stats

from support import LEGACY, ROOT, SENSOR, tsra, tsra_json, wait_until, write_scenario
from tsra_host import load_scenario, simulate, sweep
from tsra_host.errors import BadInput
from tsra_host.studies.batch.store import open_store

RANDOM_SENSOR = SENSOR | dict(name="=$sensor_$", arrival=dict(uniform=[0.1, 0.9]))
GRID = ("--vary", "deadline=1,4", "--groups", 4, "--seeds", 2)

# Notes each run that it finishes, and holds later ones back while a file named "hold" exists.
WITNESS = """
import os, time
from witness_settings import SENDS
def create(settings):
    return settings["deadline"]
def decide(deadline, queue):
    while deadline > 2 and os.path.exists("hold"):
        time.sleep(0.05)
    return SENDS
def observe(deadline, queue, observation, winner):
    if queue[0] == 0:
        with open("runs.log", "a") as log:
            print(deadline, file=log)
"""


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    path = write_scenario(folder / "s.toml", LEGACY, RANDOM_SENSOR, slots=600_000)
    tsra("sweep", path, *GRID, "--jobs", 2, cwd=folder)
    return path, folder / "sweeps" / "s"


def test_intervals_are_over_groups_and_a_run_is_what_simulate_gives(swept):
    path, folder = swept
    runs = [run for run in rows_of(folder / "runs.csv") if run["deadline"] == "4"]
    drawn = [run["'=$sensor_$.arrival_drawn"] for run in runs]
    assert drawn[::2] == drawn[1::2]
    assert len(set(drawn)) == 4
    assert len({run["digest"] for run in runs}) == 8

    means = np.reshape([float(run["timely_throughput"]) for run in runs], (4, 2)).mean(axis=1)
    by_key = {(row["deadline"], row["metric"]): row for row in rows_of(folder / "summary.csv")}
    row = by_key["4", "timely_throughput"]
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert (float(row["low"]), float(row["high"])) == pytest.approx(expected)
    parts = (by_key["4", f"{name}.throughput"]["mean"] for name in ("legacy", "'=$sensor_$"))
    assert sum(map(float, parts)) == pytest.approx(float(row["mean"]))

    same = path.with_name("same.toml")
    same.write_text(path.read_text().replace("deadline = 5", "deadline = 4"))
    alone = simulate(load_scenario(same, seed=int(runs[2]["run_seed"])))
    assert alone.summary["digest"] == runs[2]["digest"]
    assert (folder / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_dask_cluster_gives_identical_files(swept):
    path, folder = swept
    with LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address=None,
        scheduler_kwargs=dict(dashboard=False, dashboard_address="127.0.0.1:0"),
    ) as cluster:
        tsra("sweep", path, *GRID, "--scheduler", cluster.scheduler_address, "--out", "dask")
        assert cluster.scheduler.n_tasks > 0
    for name in ("runs.csv", "summary.csv"):
        assert Path("dask", name).read_bytes() == (folder / name).read_bytes()


def test_a_changed_file_repeats_only_what_changed(swept):
    path, folder = swept
    shutil.copytree(folder, "again")
    wider = tsra_json("sweep", path, *GRID, "--vary", "deadline=4,5", "--out", "again", "-j1")
    assert (wider["runs"], wider["reused"]) == (16, 8)
    assert {row["deadline"] for row in rows_of("again/runs.csv")} == {"4", "5"}
    assert tsra_json("sweep", path, *GRID, "--slots", 100, "--out", "again", "-j1")["reused"] == 0


@pytest.fixture
def witnessed(tmp_path):
    (tmp_path / "witness.py").write_text(WITNESS)
    (tmp_path / "witness_settings.py").write_text("SENDS = True\n")
    entry = SENSOR | dict(scheme="witness:")
    path = write_scenario(tmp_path / "s.toml", entry, slots=22_000)  # a batch for each run
    return "sweep", path, "--vary", "deadline=1..4", "--seeds", 1, "--json"


def saved_runs():
    with open_store(Path("sweeps/s")) as store:
        return store._database.execute("SELECT count(*) FROM results").fetchone()[0]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT], ids=["killed", "ctrl-c"])
def test_an_ended_sweep_leaves_no_worker_and_resumes_without_repeats(witnessed, start, ending):
    Path("hold").touch()
    command = start(*witnessed, "-j2", start_new_session=True)
    wait_until(lambda: Path("runs.log").exists() and saved_runs() == 2)
    workers = psutil.Process(command.process.pid).children()
    assert len(workers) >= 2
    if ending == signal.SIGINT:
        os.killpg(command.process.pid, ending)  # as a terminal does
        assert "2 finished runs are kept" in command.finish(130).stderr
    else:
        command.process.kill()
    wait_until(lambda: not any(map(is_alive, workers)))

    Path("hold").unlink()
    assert json.loads(tsra(*witnessed, "-j1").stdout)["reused"] == 2
    assert Counter(Path("runs.log").read_text().split()) == dict.fromkeys("1234", 1)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_users_changed_module_is_run_afresh_and_its_crash_is_one_line(witnessed):
    arguments = (*witnessed, "--slots", 10, "-j1")
    assert json.loads(tsra(*arguments).stdout)["summary"][0]["mean"] > 0
    Path("witness_settings.py").write_text("import numpy\nSENDS = numpy.ones(2)\n")
    complaint = tsra(*arguments, status=1).stderr
    assert "decide() returned a value of type ndarray" in complaint
    assert "with deadline = 1, run seed 1" in complaint


def test_results_are_keyed_by_the_source_that_they_ran(tmp_path):
    shutil.copytree(ROOT / "agent" / "tsra_agent", tmp_path / "tsra_agent")
    program = (
        "from tsra_host.studies.batch.fingerprint import fingerprint as f;"
        "print(f(('tsra',)), f(('hsra',)), f(('aloha',)))"
    )

    def fingerprints_after_editing(name):
        with (tmp_path / "tsra_agent" / name).open("a") as file:
            file.write("EDITED = 1\n")
        return np.array(subprocess.check_output([sys.executable, "-c", program]).split())

    first, second, third = map(
        fingerprints_after_editing, ("agent.py", "schemes/tsra.py", "words.py")
    )
    assert (first != second).tolist() == [True, True, False]
    assert (second != third).all()


def test_a_store_of_format_1_opens_whole_and_keeps_its_runs(tmp_path):
    shutil.copytree(ROOT / "tests/samples/sweep-1", "old")
    with closing(sqlite3.connect("old/results.sqlite")) as database:
        keys = [key for (key,) in database.execute("SELECT key FROM results")]
    listed = {run["digest"]: float(run["power"]) for run in rows_of("old/runs.csv")}
    columns = list(rows_of("old/runs.csv")[0])

    again = sweep("old/sweep.toml", out="old", jobs=1)
    assert {run["digest"]: run["power"] for run in again.runs} == listed
    assert list(rows_of("old/runs.csv")[0])[: len(columns)] == columns
    with open_store(Path("old")) as store:
        assert {run["digest"]: run["power"] for run in store.load(keys).values()} == listed
    assert len(listed) == 4


def test_a_folder_of_other_files_and_a_damaged_store_are_left_alone(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(BadInput, match="holds other files"), open_store(tmp_path):
        pass
    (tmp_path / "results.sqlite").write_text("not a database, but long enough to have a header")
    with pytest.raises(BadInput, match="damaged"), open_store(tmp_path):
        pass
    assert (tmp_path / "summary.csv").read_text() == "mine"
