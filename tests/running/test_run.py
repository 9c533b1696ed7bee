import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import tsra_host
from support import (
    LEGACY,
    ROOT,
    SENSOR,
    assert_packets_conserved,
    shared_memory_of,
    tsra,
    tsra_json,
    wait_until,
    write_scenario,
)
from tsra_emulator import system
from tsra_emulator.network.client import Welcome
from tsra_host.cli.main import COMMANDS
from tsra_host.running.emulation import Emulation
from tsra_host.running.stations import compiling_pays
from tsra_host.scenario import plan_of


def test_the_demo_prints_throughput_and_a_table_and_report_reads_it_back():
    done = tsra("demo", "--slots", 2000)
    for words in ("Timely throughput", "Transmissions", "Delivered", "Expired", "legacy", "sensor"):
        assert words in done.stdout
    (record,) = Path("runs").iterdir()
    summary, _, remark = done.stdout.partition("\nThe paper overloads this channel on purpose")
    assert tsra("report", record).stdout == summary
    assert "93% of the upper bound for any scheme (0.3466)" in " ".join(remark.split())
    assert json.loads((record / "run.json").read_text())["tsra_version"] == "0.3.0"
    assert "tcp://127.0.0.1:" in done.stderr


@pytest.mark.parametrize("example", ["ten-devices", "hundred-devices", "real-time"])
def test_the_bundled_examples_run(example):
    summary = tsra_json("demo", example, "--slots", 100)
    assert summary["complete"] and summary["slots"] == 100
    assert_packets_conserved(summary)


def test_run_and_simulate_print_the_same_summary(tmp_path):
    (tmp_path / "s.toml").write_text(tsra("demo", "--show").stdout)
    flags = "s.toml", "--slots", 3000, "--seed", 5, "--window", 500
    summary = tsra_json("run", *flags)
    assert summary == tsra_json("simulate", *flags)
    assert (summary["slots"], summary["window"]) == (3000, 500)
    assert summary["digest"] != tsra_json("simulate", *flags, "--seed", 6)["digest"]


def test_the_digest_is_the_same_for_any_per_process_and_runs_share_a_machine(start, tmp_path):
    fleet = SENSOR | dict(count=6, joins_at=[0, 0, 0, 100, 200, 300], leaves_at=[250, *[900] * 5])
    runs = [
        start(
            "run",
            write_scenario(tmp_path / f"{n}.toml", fleet | {"per_process": n}, slots=600),
            "--json",
        )
        for n in (1, 4, 6)
    ]
    first, *others = (run.summary() for run in runs)
    assert others == [first, first]
    assert len(list(Path("runs").iterdir())) == 3
    assert_packets_conserved(first)


def test_the_summary_does_not_depend_on_the_transport(transport, tmp_path):
    fleet = SENSOR | dict(count=4, joins_at=[0, 0, 700, 1000], leaves_at=[1001, 2500, 2500, 2000])
    packed = LEGACY | dict(count=3, per_process=3, feedback_loss=0.1)
    scenario = write_scenario(tmp_path / "s.toml", fleet, packed, slots=2500, window=900)
    summary = tsra_json("run", scenario, "--quiet", "--out", "record", *transport)
    assert shared_memory_of("record") == ["auto" in transport] * 5
    assert summary == tsra_host.simulate(scenario, compiled=False).summary


def test_a_large_worker_is_compiled_and_decides_the_same(start, tmp_path):
    fleet = SENSOR | dict(
        count=500, per_process=500, arrival=0.002, leaves_at=[1500, 2500, 2500, 2500] * 125
    )
    remote = SENSOR | dict(name="far", runs_on="remote")
    scenario = write_scenario(tmp_path / "s.toml", fleet, remote, slots=2500, window=1200)
    setups = plan_of(tsra_host.load_scenario(scenario)).devices
    assert compiling_pays(Welcome(2500, None, 10, setups))
    assert not compiling_pays(Welcome(2500, 10, 10, setups))
    assert not compiling_pays(Welcome(2500, None, 10, setups[:100]))
    assert not compiling_pays(Welcome(10**9, None, 10, [setups[0]._replace(leaves_at=10**9)]))

    expected = tsra_host.simulate(scenario).summary
    run = start("run", scenario, "--json", "--quiet")
    wait_until(lambda: "Waiting for 'far'" in run.stderr)
    (worker,) = psutil.Process(run.process.pid).children()
    assert any("llvmlite" in mapping.path for mapping in worker.memory_maps())
    tsra("agent", "--connect", run.endpoint())
    assert run.summary() == expected


def test_where_nothing_forks_or_shares_memory_a_run_falls_back(monkeypatch, tmp_path):
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="darwin", maxsize=sys.maxsize))
    scenario = write_scenario(tmp_path / "s.toml", SENSOR | {"count": 3}, slots=100)
    outcome = Emulation(tsra_host.load_scenario(scenario), Path("record")).run()
    assert shared_memory_of("record") == [False] * 3
    assert outcome.summary == tsra_host.simulate(scenario, compiled=False).summary


def test_an_agent_process_imports_nothing_heavy():
    program = (
        "import json, sys, tsra_host.running.worker, tsra_host.running.access, tsra_host.cli.agent;"
        "print(json.dumps(list(sys.modules)))"
    )
    loaded = set(json.loads(subprocess.check_output([sys.executable, "-c", program])))
    assert "zmq" in loaded and not loaded & {"numpy", "rich", "msgspec", "numba", "asyncio"}


def test_a_users_own_scheme_runs_simulates_and_replays(tmp_path):
    flags = "backoff.toml", "--slots", 1000, "--out"
    summary = tsra_json("run", *flags, tmp_path / "a", cwd=ROOT / "examples")
    assert summary == tsra_json("simulate", *flags, tmp_path / "b", cwd=ROOT / "examples")
    assert summary["timely_throughput"] > 0.2
    assert "--allow-scheme" in tsra("replay", "a", status=2).stderr
    tsra("replay", tmp_path / "a", "--allow-scheme", "backoff:Backoff", cwd=ROOT / "examples")


@pytest.mark.parametrize("command", ["run", "run --transport zeromq", "simulate"])
def test_a_scheme_that_crashes_is_named_with_its_line(command, tmp_path):
    Path("mine.py").write_text(
        "class Broken:\n"
        "    def __init__(self, settings): self.left = 50\n"
        "    def observe(self, queue, observation, winner): self.left -= 1\n"
        "    def decide(self, queue): return 1 / self.left > 0\n"
    )
    scenario = write_scenario(tmp_path / "s.toml", SENSOR | {"scheme": "mine:Broken"})
    done = tsra(*command.split(), scenario, "--json", status=1)
    assert "in slot 50" in done.stderr and "ZeroDivisionError at mine.py:4" in done.stderr
    assert json.loads(done.stdout)["slots"] == 50


def test_replay_names_the_first_slot_and_device_that_differ(tmp_path):
    scenario = write_scenario(tmp_path / "s.toml", LEGACY, SENSOR, slots=3000)
    tsra("run", scenario, "--out", "record")
    assert "Identical in all 3,000" in tsra("replay", "record").stdout

    manifest = json.loads(Path("record/run.json").read_text())
    manifest["scenario"]["devices"][1]["leaves_at"] = 2000
    Path("record/run.json").write_text(json.dumps(manifest))
    trace = tsra_host.load_run("record").trace
    slot = next(int(at) for at in trace.sender_slots()[trace.senders == 1] if at >= 2000)
    expected = dict(slot=slot, device="sensor", recorded="sent", replayed="waited")
    assert tsra_json("replay", "record", status=1)["difference"] == expected


def test_help_lists_every_command():
    listed = tsra("--help").stdout
    assert all(f"\n  {command} " in listed for command in COMMANDS)
