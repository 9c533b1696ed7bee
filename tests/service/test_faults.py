"""The service on a port, with modelled boards behind it, through all that goes wrong in months."""

import os
import resource
import sys
import time
from pathlib import Path
from random import Random
from types import SimpleNamespace
from urllib.request import urlopen

import pytest

from lora_rig import COUNTER, VALVE, write_network
from served import await_more, rows, stored
from support import tsra, tsra_json, wait_until
from tsra_host.boards.serial import ports
from tsra_host.service.gateways import PortGateway

A = COUNTER | dict(name="a", period=5, deadline=100)


def page_of(service):
    with urlopen(service.page) as response:
        return response.read().decode()


def assert_none_lost_or_doubled():
    numbers = stored("a")
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def test_no_acknowledged_reading_is_lost_to_sigkill(network, serve):
    boards, random = network(A), Random(1)
    for _ in range(5):
        service = serve()
        await_more("a", 1)
        time.sleep(random.random() / 2)
        service.process.kill()
    service = serve()
    assert "another tsra serve" in tsra("serve", "net.toml", "--radio", "gateway", status=2).stderr
    await_more("a", 15)
    service.process.terminate()
    service.finish(0)
    assert_none_lost_or_doubled()
    assert boards["gateway"].saves == boards["a"].saves == 2  # neither has started again


def test_a_full_disk_is_told_of_and_loses_nothing(network, serve, mosquitto):
    network(A, VALVE)
    broker = mosquitto()
    client, service = broker.subscriber(), serve("--mqtt", broker.url)
    await_more("a", 3)
    unlimited = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (4096, unlimited[1]))
    wait_until(lambda: "The store: disk" in page_of(service))
    count = len(stored("a"))
    client.publish("tsra/net/valve/set", '{"open": true}')
    assert "cannot write" in wait_until(lambda: client.last("tsra/net/valve/result"))
    time.sleep(1.5)
    assert len(stored("a")) == count
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, unlimited)
    await_more("a", 12)
    assert_none_lost_or_doubled()
    assert "The store" not in page_of(service)


def test_a_gateway_that_is_replugged_or_restarts_is_found_again(network, serve, bench):
    gateway = network(A)["gateway"]
    bench.unplug(gateway)
    service = serve()
    wait_until(lambda: "there is no port" in page_of(service))
    bench.plug(gateway, "gateway")
    await_more("a", 3)
    bench.unplug(gateway)
    wait_until(lambda: "The gateway" in page_of(service))
    bench.plug(gateway, "gateway")
    await_more("a", 8)
    assert_none_lost_or_doubled()
    with bench.lock:
        gateway.reset()
    wait_until(lambda: "The gateway restarted" in page_of(service))
    await_more("a", 3)


@pytest.mark.parametrize("serial_number", ["E661", None])
def test_a_gateway_is_found_under_another_name(bench, monkeypatch, serial_number):
    board, stranger, usb = bench.add(), bench.add(), []
    monkeypatch.setattr(ports, "usb_ports", lambda: usb)

    def plug(board, vid, number):
        usb.append(SimpleNamespace(device=bench.plug(board), vid=vid, pid=5, serial_number=number))
        return usb[-1].device

    gateway = PortGateway(plug(board, 1, serial_number), Path("net.toml"), {})
    wait_until(lambda: (gateway.write(b"\r"), gateway.read())[1])
    gateway.confirm()
    plug(stranger, 2, "other")
    second = os.openpty()  # so that the first name is not given again
    new_name = os.ttyname(second[1])
    bench.unplug(board)
    usb[0].device = new_name
    wait_until(
        lambda: (
            (os.write(second[0], b"here"), b"h" in gateway.read())[1] and gateway.name == new_name
        )
    )
    gateway.close()
    for end in second:
        os.close(end)


def test_a_changed_file_is_taken_and_a_bad_one_is_not(network, serve, bench):
    network(A)
    service = serve()
    Path("net.toml").write_text("[[device")
    wait_until(lambda: "the last good one stays in use" in page_of(service))
    await_more("a", 2)
    bench.flashed(write_network(A | dict(name="new"), A), "new")
    await_more("new", 2)
    assert "last good one" not in page_of(service)
    assert_none_lost_or_doubled()
    tsra("revoke", "net.toml", "new")
    wait_until(lambda: "new is revoked, and still sends" in service.stderr)


JUMPING = """
import pathlib, time
from tsra_host.cli.main import main
true_ns, wrong = time.time_ns, pathlib.Path("wrong_by")
time.time_ns = lambda: true_ns() + int(wrong.read_text() or 0) * 86400 * 10**9
main()
"""


@pytest.mark.parametrize("days", [-40, 9000])
def test_readings_from_before_the_clock_was_set_get_their_true_times(network, serve, days):
    network(A)
    Path("wrong_by").write_text(str(days))
    began_ms = 1000 * time.time()
    service = serve("--keep-days", 1, program=[sys.executable, "-c", JUMPING])
    await_more("a", 3)
    Path("wrong_by").write_text("0")
    await_more("a", 6)
    service.process.terminate()
    assert "stored readings were moved with it" in service.finish(0).stderr
    assert all(abs(time_ms - began_ms) < 90_000 for (time_ms,) in rows("SELECT time FROM readings"))
    summary = tsra_json("report", "net.service", "--days", 2)
    assert (
        summary["lost"] == 0
        and summary["delivered"] >= len(stored("a"))
        and not summary["warnings"]
    )
    assert_none_lost_or_doubled()


def commands_run(board):
    return [
        line for line in board.serial.read().decode().splitlines() if line.startswith("command")
    ]


@pytest.mark.parametrize("sleep", [True, False])
def test_commands_are_carried_out_once_and_in_order(network, serve, start, sleep):
    valve = network(VALVE | dict(sleep=sleep))["valve"]
    service = serve()
    done = tsra("send", "net.toml", "valve", "open=on", "level=2.5")
    assert done.stdout == "valve open=true: done\nvalve level=2.5: done\n"
    failed = tsra("send", "net.service", "valve", "level=10", status=1)
    assert "failed: command: ValueError: too far" in failed.stdout

    sender = start("send", "net.toml", "valve", "open=false")
    wait_until(lambda: rows("SELECT 1 FROM commands WHERE id = 4 AND state != 'new'"))
    service.process.kill()
    sender.process.wait()
    serve()
    wait_until(lambda: rows("SELECT 1 FROM commands WHERE id = 4 AND state = 'done'"))
    ends = ["open True", "level 2.5", "level 10.0", "open False"]
    assert commands_run(valve) == [f"command {end}" for end in ends]


def test_a_command_expires_or_is_refused_and_its_sender_learns_why(network, serve, bench):
    valve = network(VALVE)["valve"]
    assert "no service of yours" in tsra("send", "net.toml", "valve", "open=true", status=2).stderr
    serve()
    for wish, words in [
        ("open=1", "true or false"),
        ("open=true level=11", "from 0 to 10"),
        ("x=1", "no command"),
    ]:
        assert words in tsra("send", "net.toml", "valve", *wish.split(), status=2).stderr
    await_more("valve", 1)
    with bench.lock:
        valve.power_off()
    assert (
        "expired" in tsra("send", "net.toml", "valve", "open=true", "--expires", 1, status=1).stdout
    )
    with bench.lock:
        valve.reset()
    await_more("valve", 2)
    assert commands_run(valve) == []
    assert {
        path.stat().st_mode & 0o077
        for path in (Path("net.service"), *Path("net.service").iterdir())
    } == {0}


def test_a_power_cut_after_a_command_leaves_it_unknown_and_never_repeats_it(network, serve, bench):
    valve = network(VALVE | dict(sleep=False))["valve"]
    with bench.lock:
        cut = b"import machine\ndef command(*_):\n print('command')\n machine.reset()\n"
        valve.files["_tsra_10.py"] += cut
        valve.reset()
    serve()
    await_more("valve", 1)
    assert (
        "unknown: the device restarted"
        in tsra("send", "net.toml", "valve", "open=true", status=1).stdout
    )
    await_more("valve", 3)
    assert commands_run(valve) == ["command"]
