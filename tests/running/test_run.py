import json
import subprocess
import sys
from pathlib import Path

import pytest

import tsra_host
from support import (
    LEGACY,
    ROOT,
    SENSOR,
    assert_packets_conserved,
    tsra,
    tsra_json,
    write_scenario,
)
from tsra_host.cli.main import COMMANDS


def test_the_demo_prints_throughput_and_a_table_and_report_reads_it_back():
    done = tsra("demo", "--slots", 2000)
    for words in ("Timely throughput", "Transmissions", "Delivered", "Expired", "legacy", "sensor"):
        assert words in done.stdout
    (record,) = Path("runs").iterdir()
    assert tsra("report", record).stdout == done.stdout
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


@pytest.mark.parametrize("command", ["run", "simulate"])
def test_a_scheme_that_crashes_is_named_with_its_line(command, tmp_path):
    Path("mine.py").write_text(
        "class Broken:\n"
        "    def __init__(self, settings): self.left = 50\n"
        "    def observe(self, queue, observation, winner): self.left -= 1\n"
        "    def decide(self, queue): return 1 / self.left > 0\n"
    )
    scenario = write_scenario(tmp_path / "s.toml", SENSOR | {"scheme": "mine:Broken"})
    done = tsra(command, scenario, "--json", status=1)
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
