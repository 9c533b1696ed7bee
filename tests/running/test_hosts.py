import os
import shutil
import subprocess
from pathlib import Path

import pytest

import tsra_host
from support import LEGACY, SENSOR, TSRA, tsra, unavailable, wait_until, write_scenario


@pytest.fixture
def scenario(tmp_path):
    return write_scenario(tmp_path / "s.toml", LEGACY, SENSOR | {"runs_on": "remote"}, slots=1500)


@pytest.fixture
def two_hosts():
    """Yield the `tsra` command on each of two network namespaces that share one link."""
    names = [f"tsra{os.getpid()}{side}" for side in "ab"]
    if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", names[0]]).returncode:
        unavailable("network namespaces need Linux, root and: apt-get install iproute2")

    def ip(words):
        subprocess.run(["ip", *words.split()], check=True)

    try:
        ip(f"netns add {names[1]}")
        ip(f"-n {names[0]} link add wire type veth peer name wire netns {names[1]}")
        for number, name in enumerate(names, 1):
            ip(f"-n {name} address add 192.0.2.{number}/24 dev wire")
            ip(f"-n {name} link set wire up")
            ip(f"-n {name} link set lo up")
        yield [["ip", "netns", "exec", name, *TSRA] for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name])


def test_across_two_hosts_the_digest_holds_and_wrong_keys_are_refused(two_hosts, scenario, start):
    here, there = two_hosts
    for name in ("ap", "allowed/lab", "stranger"):
        tsra("keygen", name)
    keys = "--key", "ap.key_secret", "--allow", "allowed"
    run = start("run", scenario, "--json", "--bind", "192.0.2.1:5555", *keys, program=here)

    def agent(*keys):
        return start("agent", "--connect", run.endpoint(), "--name", "sensor", *keys, program=there)

    ours = "--key", "allowed/lab.key_secret"
    stranger = agent("--key", "stranger.key_secret", "--server-key", "ap.key")
    assert "refused this key" in stranger.finish(2).stderr
    assert "check --server-key" in agent(*ours, "--server-key", "stranger.key").finish(2).stderr
    assert "give --key" in agent().finish(2).stderr
    agent(*ours, "--server-key", "ap.key").finish()
    summary = run.summary()
    assert summary["digest"] == tsra_host.simulate(scenario, compiled=False).summary["digest"]
    assert summary["refused"]["wrong_key"] >= 1


def test_beyond_loopback_needs_keys_or_insecure(two_hosts, scenario, start):
    here, there = two_hosts
    for address in ("tcp://*:5555", "0.0.0.0:5555", "192.0.2.1:5555"):
        refused = start("ap", scenario, "--bind", address, program=here).finish(2)
        assert "tsra keygen" in refused.stderr and "--insecure" in refused.stderr
    run = start("run", scenario, "--json", "--bind", "*:5555", "--insecure", program=here)
    start("agent", "--connect", "192.0.2.1:5555", program=there).finish()
    assert run.summary()["complete"]


def test_an_agent_notices_a_host_that_vanishes(two_hosts, scenario, start):
    here, there = two_hosts
    flags = "--bind", "192.0.2.1:5555", "--insecure", "--slots", 10**9
    start("run", scenario, *flags, program=here)
    agent = start("agent", "--connect", "192.0.2.1:5555", program=there)
    wait_until(lambda: "Joined" in agent.stderr)
    subprocess.run([*here[:4], "ip", "link", "set", "wire", "down"], check=True)
    assert "has gone" in agent.finish(1).stderr


def test_mistakes_with_keys_and_addresses_are_named(scenario):
    tsra("keygen", "ap")
    assert Path("ap.key_secret").stat().st_mode & 0o077 == 0
    assert "never overwritten" in tsra("keygen", "ap", status=2).stderr
    for flags, cause in [
        (["--key", "ap.key_secret"], "add --allow"),
        (["--key", "ap.key", "--allow", "ap.key"], "is a public key"),
        (["--key", scenario, "--allow", "ap.key"], "not a key file"),
        (["--bind", "127.0.0.1"], "not an address"),
    ]:
        assert cause in tsra("ap", scenario, *flags, status=2).stderr
