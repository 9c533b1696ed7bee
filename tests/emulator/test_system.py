"""Windows and macOS, as far as Linux can play them. The stand-ins follow their documentation."""

import asyncio
import errno
import math
import os
import resource
import select
import signal
import subprocess
import sys
import threading
import tomllib
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import zmq
from packaging.requirements import Requirement

from support import ROOT
from tsra_emulator import system
from tsra_emulator.network import clock
from tsra_emulator.network.client import ClientKeys, Link, LinkRefused
from tsra_emulator.network.listener import Listener, ServerKeys


@pytest.fixture
def windows(monkeypatch):
    """Return the stand-in for _winapi."""
    winapi = SimpleNamespace(SYNCHRONIZE=0x100000, INFINITE=0xFFFFFFFF)
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="win32", maxsize=sys.maxsize))
    monkeypatch.setattr(system, "os", SimpleNamespace())  # no POSIX call may be made
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=lambda fd: fd))
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(signal, "SIGBREAK", 21, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    return winapi


def assert_waits_for(event, wait, *arguments):
    waiter = threading.Thread(target=wait, args=arguments, daemon=True)
    waiter.start()
    waiter.join(0.3)
    assert waiter.is_alive()
    event()
    waiter.join(60)
    assert not waiter.is_alive()


def test_on_windows_a_child_watches_the_pipe_without_reading_it(windows):
    def peek(handle, size):
        if select.select([handle], [], [], 0)[0]:
            raise BrokenPipeError
        return 0, 0

    windows.PeekNamedPipe = peek
    watched, held = os.pipe()
    assert_waits_for(lambda: os.close(held), system.wait_until_closed, watched)
    os.close(watched)


def test_on_windows_an_orphan_learns_it_from_its_parents_handle(windows):
    with subprocess.Popen(["sleep", "100"]) as parent:
        windows.OpenProcess = lambda access, inherit, pid: {parent.pid: parent}[pid]
        windows.WaitForSingleObject = lambda handle, milliseconds: handle.wait()
        assert_waits_for(parent.kill, system.wait_until_orphaned, parent.pid)


def test_on_windows_processes_are_handled_without_posix(windows):
    assert not system.can_fork() and not system.can_share_memory()
    assert system.in_own_group() == {"creationflags": 0x200}
    assert signal.SIGBREAK in system.stop_signals()
    assert system.allow_descriptors(10**9) == 10**9
    assert system.reader_has_gone(OSError(errno.EINVAL, "Invalid argument"))
    assert not system.reader_has_gone(OSError(errno.EINVAL, "Invalid argument", "a?b.toml"))
    system.lower_priority()
    with subprocess.Popen(["sleep", "100"]) as child:
        system.kill_group(child)
    assert child.returncode == -signal.SIGKILL


def test_on_windows_ten_millisecond_slots_open_on_time(windows, monkeypatch):
    """In made-up time, in which polls and `monotonic` move by the system's 15.625 ms ticks."""
    tick_s, now = 0.015625, 0.0

    def poll(timeout_ms):
        nonlocal now
        now = math.ceil((now + timeout_ms / 1000) / tick_s) * tick_s if timeout_ms else now

    def sleep(seconds):
        nonlocal now
        now += max(seconds, 0.0005)

    def close_slot():
        server.referee.slot += 1

    made_up = dict(perf_counter=lambda: now, monotonic=lambda: now // tick_s * tick_s, sleep=sleep)
    monkeypatch.setattr(clock, "time", SimpleNamespace(**made_up))
    server = Mock(close_slot=close_slot, plan=SimpleNamespace(slots=50, slot_ms=10))
    server.referee.slot, server.listener.wait, server.transport.owing = 0, poll, set()
    clock.SlotClock(server, lambda: False).run()
    beacons_us = [call.args[0] for call in server.referee.note_timing.call_args_list]
    assert len(beacons_us) == 50 and max(beacons_us) <= 500


def test_keys_are_checked_where_the_event_loop_cannot_watch_sockets(monkeypatch):
    monkeypatch.setattr(asyncio.SelectorEventLoop, "add_reader", None)
    ours, friend, stranger = (zmq.curve_keypair() for _ in range(3))
    keys = ServerKeys(*ours, frozenset([friend[0]]))
    with closing(Listener("tcp://127.0.0.1:*", keys)) as listener:
        link = Link(listener.endpoint, ClientKeys(*stranger, ours[0]))
        with link, pytest.raises(LinkRefused, match="refused this key"):
            link.hello([])
        assert listener.rejected_keys and not listener.wait(0)
        with Link(listener.endpoint, ClientKeys(*friend, ours[0])) as link:
            link.ready()
            assert listener.wait(60_000)


def test_on_macos_nothing_forks_and_a_hidden_ceiling_on_files_is_reported(monkeypatch):
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="darwin", maxsize=sys.maxsize))
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (256, resource.RLIM_INFINITY))
    monkeypatch.setattr(resource, "setrlimit", Mock(side_effect=[None, ValueError]))
    assert not system.can_fork() and not system.can_share_memory()
    assert system.allow_descriptors(2000) == 2000
    assert system.allow_descriptors(50_000) == 256


@pytest.mark.parametrize(
    ("platform", "machine", "mpy_cross", "newest_numba"),
    [
        ("linux", "x86_64", True, True),
        ("darwin", "arm64", True, True),
        ("darwin", "x86_64", True, False),
        ("win32", "AMD64", True, True),
        ("win32", "ARM64", False, True),
    ],
)
def test_each_system_is_asked_only_for_what_is_built_for_it(
    platform, machine, mpy_cross, newest_numba
):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = project["dependencies"] + project["optional-dependencies"]["study"]
    here = {"sys_platform": platform, "platform_machine": machine}
    wanted = [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(here)]
    numba = [r.specifier for r in wanted if r.name == "numba"]
    assert any(r.name == "mpy-cross" for r in wanted) == mpy_cross
    assert numba and all("0.62.1" in versions for versions in numba)
    assert all("0.63" in versions for versions in numba) == newest_numba
