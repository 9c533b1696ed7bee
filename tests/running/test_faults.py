"""Real processes, killed, stopped and starved of resources, as in docs/internals/faults.md."""

import os
import resource
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import psutil
import pytest

import tsra_host
from support import (
    LEGACY,
    SENSOR,
    TSRA,
    assert_packets_conserved,
    shared_memory_of,
    slots_recorded,
    tsra,
    tsra_json,
    unavailable,
    wait_until,
    write_scenario,
)
from tsra_emulator.channel.trace import BEACON_US
from tsra_host.records.reader import Record

FOREVER = 10**9
REMOTE = SENSOR | {"runs_on": "remote"}

each_way_to_run = pytest.mark.parametrize("command", ["run", "run --transport zeromq", "simulate"])


@pytest.fixture
def launch(start, tmp_path):
    def launch(*devices, command="run", flags=(), options=(), **keys):
        scenario = write_scenario(tmp_path / "s.toml", *devices, **{"slots": FOREVER} | keys)
        return start(
            *command.split(), scenario, "--json", "--out", "record", *flags, **dict(options)
        )

    return launch


def let_slots_pass(count=1):
    target = slots_recorded("record") + count
    wait_until(lambda: slots_recorded("record") >= target)


def children_of(run):
    return psutil.Process(run.process.pid).children(recursive=True)


def worker_of(run, address):
    return next(c for c in children_of(run) if c.name() == f"tsra-dev-{address}")


def stop(process):
    """Its threads stop one by one, and the kernel counts it as stopped only after the last."""
    process.suspend()
    threads = [psutil.Process(thread.id) for thread in process.threads()]
    wait_until(lambda: all(thread.status() == psutil.STATUS_STOPPED for thread in threads))


def all_gone(processes):
    def gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return wait_until(lambda: all(map(gone, processes)), 20)


def interrupt(run):
    run.process.send_signal(signal.SIGINT)
    return run.summary(130)


def limited(kind, soft, hard=None):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (soft, hard or soft))}


@each_way_to_run
def test_ctrl_c_keeps_the_record_and_prints_the_summary(launch, command):
    run = launch(LEGACY, SENSOR, command=command, window=50, options={"process_group": 0})
    let_slots_pass(100)
    children = children_of(run)
    os.killpg(run.process.pid, signal.SIGINT)
    summary = run.summary(130)
    assert not summary["complete"] and summary["slots"] >= 100 and summary["window"] == 50
    assert summary == tsra_json("report", "record")
    assert_packets_conserved(summary)
    assert all_gone(children)


def test_sigkill_loses_at_most_the_last_second_and_leaves_no_child(launch):
    run = launch(LEGACY, SENSOR, slot_ms=10)
    let_slots_pass()
    seen, seen_at = slots_recorded("record"), time.monotonic()
    time.sleep(1.5)
    children = children_of(run)
    stop(worker_of(run, 0))
    due = seen + (time.monotonic() - seen_at) * 100
    run.process.kill()
    assert len(children) == 3 and all_gone(children)
    summary = tsra_json("report", "record")
    assert summary["complete"] is False and summary["slots"] >= due - 100
    assert summary["devices"][0]["arrived"] is None and summary["devices"][0]["transmissions"] > 0


def test_sigkill_in_lockstep_leaves_no_child_and_no_shared_memory(launch, transport):
    run = launch(SENSOR | {"count": 3}, flags=[*transport, "--quiet"])
    let_slots_pass(10)
    children, worker = children_of(run), worker_of(run, 0)
    shared = [m.path for m in worker.memory_maps() if "memfd" in m.path or "/dev/shm" in m.path]
    assert [path.split()[0] for path in shared] == ["/memfd:tsra"] * ("auto" in transport)
    stop(worker)
    run.process.kill()
    assert len(children) == 4 and all_gone(children)
    assert tsra_json("report", "record")["complete"] is False


def test_a_local_agent_keeps_its_name_in_lockstep_and_notices_the_access_points_death(
    launch, start, transport
):
    run = launch(SENSOR, command="ap", flags=[*transport, "--quiet"])
    agent = start("agent", "--connect", run.endpoint())
    let_slots_pass(10)
    refusal = tsra("agent", "--connect", run.endpoint(), "--name", "sensor", status=2)
    assert "'sensor' is already connected" in refusal.stderr
    run.process.kill()
    assert "has gone" in agent.finish(1).stderr


def test_a_forked_agent_that_dies_before_the_run_is_named(launch):
    run = launch(SENSOR | {"count": 3}, LEGACY | {"runs_on": "remote"}, flags=["--quiet"])
    wait_until(lambda: "Waiting for 'legacy'" in run.stderr)
    children = children_of(run)
    worker_of(run, 1).kill()
    assert "for 'sensor-2' ended before the run began (status -9)" in run.finish(1).stderr
    assert all_gone(children) and not Path("record").exists()


def test_sigkill_before_the_first_slot_leaves_a_record_that_opens(launch):
    run = launch(LEGACY, REMOTE)
    run.endpoint()
    run.process.kill()
    summary = tsra_json("report", "record", "--html", "report.html")
    assert (summary["complete"], summary["slots"]) == (False, 0)


@each_way_to_run
def test_a_disk_that_takes_no_more_ends_the_run_with_a_record_that_opens(launch, command):
    tsra_host.simulate({"slots": 1, "device": [LEGACY, SENSOR]})  # fills the compiler's cache
    size = 500_000 if command == "simulate" else 6000
    options = limited(resource.RLIMIT_FSIZE, size)
    run = launch(LEGACY, SENSOR, command=command, flags=["--quiet"], options=options)
    summary = run.summary(1)
    assert "cannot write to record" in run.stderr
    assert summary["complete"] is False and summary["slots"] > 0
    assert tsra_json("report", "record") == summary


def test_a_full_file_system(launch):
    script = (
        'mount -t tmpfs -o size=20k tmpfs record && "$@"; code=$?; cp -r record kept; exit $code'
    )
    Path("record").mkdir()
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        unavailable("a private tmpfs needs Linux, and root or user namespaces")
    run = launch(LEGACY, SENSOR, options={"program": [*private, "sh", "-c", script, "sh", *TSRA]})
    summary = run.summary(1)
    assert "No space left on device" in run.stderr
    assert summary["complete"] is False and summary["slots"] > 0
    assert tsra_json("report", "kept") == summary


@pytest.mark.parametrize(
    ("fault", "cause"), [("kill", "connection closed"), ("suspend", "timeout_s")]
)
def test_in_lockstep_a_device_that_stops_answering_ends_the_run_by_name(
    launch, transport, fault, cause
):
    run = launch(LEGACY, SENSOR, LEGACY | {"name": "other"}, flags=transport, timeout_s=2)
    let_slots_pass(10)
    children = children_of(run)
    getattr(worker_of(run, 1), fault)()
    summary = run.summary(1)
    assert "error: 'sensor' stopped answering" in run.stderr and cause in run.stderr
    assert [device["arrived"] is None for device in summary["devices"]] == [False, True, False]
    assert tsra_json("replay", "record")["slots"] == summary["slots"] >= 10
    assert all_gone(children)


def test_in_real_time_an_agent_is_stopped_killed_and_restarted(launch, start):
    run = launch(LEGACY, SENSOR, slot_ms=10)
    let_slots_pass(20)
    worker = worker_of(run, 1)
    worker.suspend()
    let_slots_pass(75)
    worker.resume()
    let_slots_pass(50)
    refusal = tsra("agent", "--connect", run.endpoint(), "--name", "sensor", status=2)
    assert "'sensor' is already connected" in refusal.stderr
    worker.kill()
    let_slots_pass(50)
    successor = start("agent", "--connect", run.endpoint(), "--name", "sensor")
    wait_until(lambda: len(Record("record").history().joins[1]) == 2)
    let_slots_pass(75)
    summary = interrupt(run)

    sensor, trace = summary["devices"][1], tsra_host.load_run("record").trace
    ((lost_at, back_at),) = sensor["gaps"]
    sent_in = trace.sender_slots()[trace.senders == 1]
    assert sensor["missed"] >= 25 and sensor["arrived"] is None
    assert not ((lost_at <= sent_in) & (sent_in < back_at)).any() and sent_in.max() > back_at
    assert any("sensor was disconnected" in warning for warning in summary["warnings"])
    assert trace.timing[-50:, BEACON_US].min() < 5000  # back on the schedule, not a gap behind it
    assert "interrupted" in successor.finish(1).stderr
    assert tsra_json("replay", "record")["identical"]


def test_a_stopped_agent_ends_with_the_run_though_its_fork_server_was_killed(launch):
    run = launch(SENSOR | {"count": 4}, flags=["--quiet"], timeout_s=1)
    let_slots_pass()
    agent = worker_of(run, 0)
    server = agent.parent()
    server.kill()
    wait_until(lambda: agent.ppid() != server.pid)
    stop(agent)
    run.finish(1)
    assert all_gone([agent])


def test_the_access_points_own_stall_is_not_blamed_on_devices(launch):
    run = launch(LEGACY, SENSOR, slot_ms=50)
    let_slots_pass(5)
    run.process.send_signal(signal.SIGSTOP)
    time.sleep(1.5)
    run.process.send_signal(signal.SIGCONT)
    let_slots_pass(40)
    summary = interrupt(run)
    assert summary["timing"]["overruns"] >= 25 > summary["timing"]["missed"]
    assert any("access point itself overran" in warning for warning in summary["warnings"])
    assert_packets_conserved(summary)
    assert tsra_json("replay", "record")["identical"]


def test_agents_wait_for_the_access_point_and_notice_its_death(launch, start):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    agents = [start("agent", "--connect", address) for _ in range(2)]
    wait_until(lambda: all("Waiting for the access point" in agent.stderr for agent in agents))
    run = launch(LEGACY, SENSOR, command="ap", flags=["--bind", address], slot_ms=10)
    let_slots_pass(10)
    run.process.kill()
    for agent in agents:
        assert "Joined as" in agent.stderr and "has gone" in agent.finish(1).stderr


def test_too_few_descriptors_get_a_message_with_the_fix(launch):
    run = launch(SENSOR | {"count": 300}, options=limited(resource.RLIMIT_NOFILE, 256))
    assert "ulimit -n 364" in run.finish(2).stderr and "per_process" in run.stderr
    assert not Path("record").exists()


def test_a_low_soft_limit_is_raised_and_agents_beyond_the_hard_one_use_the_socket(launch):
    run = launch(SENSOR | {"count": 20}, slots=20, options=limited(resource.RLIMIT_NOFILE, 24, 90))
    assert run.summary()["digest"] == tsra_host.simulate("s.toml", compiled=False).summary["digest"]
    assert sorted(shared_memory_of("record")) == [False] * 14 + [True] * 6
