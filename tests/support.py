"""Runs the product as a user would: real commands in real processes."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from tsra_host.errors import BadInput
from tsra_host.records.reader import Record
from tsra_host.running.simulation import simulate_to_record
from tsra_host.scenario import resolve
from tsra_host.schemes.table import SCHEMES

ROOT = Path(__file__).parent.parent
TSRA = [sys.executable, "-m", "tsra_host"]

LEGACY = dict(name="legacy", scheme="aloha", transmit=0.4, arrival=0.5, deadline=5, success=0.7)
SENSOR = dict(name="sensor", scheme="tsra", arrival=0.4, deadline=5, success=0.6)


def tsra(*arguments, status=0, **options):
    """Run a command, and check its exit status and that it printed no traceback."""
    done = subprocess.run([*TSRA, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def tsra_json(*arguments, **options):
    return json.loads(tsra(*arguments, "--json", **options).stdout)


def toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{k} = {toml_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value)


def write_scenario(path, *devices, **keys):
    lines = [f"{key} = {toml_value(value)}" for key, value in keys.items()]
    for device in devices:
        lines += ["[[device]]", *(f"{key} = {toml_value(value)}" for key, value in device.items())]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def record_of(*devices, folder="record", **keys):
    scenario = resolve({"device": list(devices), **keys})
    return simulate_to_record(scenario, Path(folder), lambda slot: None)


def wait_until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def unavailable(reason):
    """Skip for want of a system tool. Where TSRA_NO_SKIP is set, as in CI, fail instead."""
    (pytest.fail if os.environ.get("TSRA_NO_SKIP") else pytest.skip)(reason)


def require_tool(name, install_line):
    return shutil.which(name) or unavailable(f"{name} is missing: {install_line}")


def assert_packets_conserved(summary):
    for device in summary["devices"]:
        assert device["arrived"] == device["delivered"] + device["expired"] + device["queued"]


def integer_schemes():
    return [name for name, module in SCHEMES.items() if module.startswith("tsra_agent.")]


def slots_recorded(folder):
    """Return how far a run, perhaps still going, has got on disk."""
    try:
        return max((chunk.end_slot for chunk in Record(folder).chunks()), default=0)
    except BadInput:
        return 0


def shared_memory_of(folder):
    """Return, for each peer that joined a recorded run, whether it used shared memory."""
    events = map(json.loads, Path(folder, "events.jsonl").read_text().splitlines())
    return [event["shared_memory"] for event in events if event["event"] == "join"]


class Background:
    """A command in the background, with its output in files so that it never blocks on a pipe."""

    def __init__(self, command, **options):
        self._out, self._err = (tempfile.TemporaryFile("a+") for _ in range(2))  # noqa: SIM115
        self.process = subprocess.Popen(
            list(map(str, command)), stdout=self._out, stderr=self._err, **options
        )

    @property
    def stdout(self):
        return os.pread(self._out.fileno(), 1 << 24, 0).decode()

    @property
    def stderr(self):
        return os.pread(self._err.fileno(), 1 << 24, 0).decode()

    def endpoint(self):
        return wait_until(lambda: re.search(r"tcp://[\d.]+:\d+", self.stderr))[0]

    def finish(self, status=0):
        assert self.process.wait(120) == status, self.stderr
        assert "Traceback" not in self.stderr, self.stderr
        return self

    def summary(self, status=0):
        return json.loads(self.finish(status).stdout)

    def close(self):
        self.process.kill()
        self.process.wait()
        self._out.close()
        self._err.close()
