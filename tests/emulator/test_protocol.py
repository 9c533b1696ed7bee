"""The access point against peers that the tests play by hand, over real sockets."""

import random
import sys
import time

import msgpack
import psutil
import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st

import tsra_host
from support import (
    LEGACY,
    ROOT,
    SENSOR,
    assert_packets_conserved,
    shared_memory_of,
    tsra,
    tsra_json,
    write_scenario,
)
from tsra_emulator.network.protocol import Refusal, decode_from_device

PERFECT = dict(scheme="aloha", arrival=1, deadline=3, success=1, runs_on="remote")
SILENCE = -2


class Peer:
    def __init__(self, context, endpoint):
        self.socket = context.socket(zmq.DEALER)
        self.socket.rcvtimeo = 60_000
        self.socket.connect(endpoint)

    def send(self, *message, version=1):
        self.socket.send(msgpack.packb([version, *message]))

    def receive(self, *wanted):
        while (message := msgpack.unpackb(self.socket.recv())[1:])[0] not in wanted:
            assert message[0] in ("ping", "beacon"), message
        return message[1:]

    def join(self, name):
        self.send("hello", [name])
        self.receive("welcome")
        self.send("ready")
        return self

    def refusal(self):
        return self.receive("refused")[0]

    def leave(self, address, **report):
        self.receive("end")
        self.send("report", address, report)


@pytest.fixture
def connect():
    context, peers = zmq.Context(), []
    yield lambda endpoint: peers.append(Peer(context, endpoint)) or peers[-1]
    context.destroy(linger=0)


@pytest.fixture
def access_point(start, tmp_path):
    def start_with(*devices, flags=(), **keys):
        scenario = write_scenario(tmp_path / "s.toml", *devices, **keys)
        return start("run", scenario, "--json", "--quiet", "--out", "record", *flags)

    return start_with


def test_the_minimal_client_shares_a_run_with_our_agent(access_point, start):
    run = access_point(LEGACY | {"runs_on": "remote"}, SENSOR, slots=1000)
    client = start(
        ROOT / "examples/minimal_client.py", run.endpoint(), "legacy", program=[sys.executable]
    )
    summary = run.summary()
    assert sorted(shared_memory_of("record")) == [False, True]
    assert summary["devices"][0]["delivered"] > 0 and not summary["refused"]
    assert f"'arrived': {summary['devices'][0]['arrived']}," in client.finish().stdout
    assert not [text for text in summary["warnings"] if "counted" in text or "unknown" in text]
    assert_packets_conserved(summary)


def test_bad_frames_are_counted_and_refused_and_the_run_goes_on(access_point, connect):
    run = access_point(PERFECT | {"name": "a"}, PERFECT | {"name": "b"}, slots=2, timeout_s=60)
    a, b = connect(run.endpoint()).join("a"), connect(run.endpoint()).join("b")
    assert a.receive("beacon") == b.receive("beacon") == [0, SILENCE]
    stranger = connect(run.endpoint())
    for misbehave, reason in [
        (lambda: stranger.socket.send(b"\xc1"), "msgpack"),
        (lambda: stranger.socket.send_multipart([b"", b"x"]), "one frame"),
        (lambda: stranger.socket.send(bytes(1 << 20)), "at most"),
        (lambda: stranger.send("hello", ["a"], version=2), "version 2"),
        (lambda: stranger.send("hello", ["a"]), "'a' is already connected"),
        (lambda: stranger.send("hello", ["c"]), "no device 'c'"),
        (lambda: stranger.send("answer", 0, [[0, 0, 0]]), "hello first"),
    ]:
        misbehave()
        assert reason in stranger.refusal()
    for fields, reason in [
        ((0, [[1, 0, 0]]), "address 1 is not yours"),
        ((0, [[0, 0, 0], [0, 0, 1]]), "at most one"),
        ((1, []), "no beacon"),
        ((0, [[0, -1, 0]]), "not valid"),
    ]:
        a.send("answer", *fields)
        assert reason in a.refusal()
    a.send("answer", 0, [[0, 0, 0]])
    a.send("answer", 0, [[0, 0, 0]])
    assert "answered already" in a.refusal()
    b.send("answer", 0, [])
    assert a.receive("beacon") == b.receive("beacon") == [1, 0]
    a.send("answer", 1, [[0, 0, 0]])
    b.send("answer", 1, [[1, 0, 0]])
    a.leave(0, arrived=2, transmissions=7, delivered=1, expired=0, queued=1)
    b.leave(1)
    summary = run.summary()
    assert summary["outcomes"] == dict(idle=0, success=1, collision=1, channel_error=0)
    counts = dict(malformed=4, oversized=1, wrong_version=1, duplicate=3, unauthorised=3)
    assert summary["refused"] == counts
    assert summary["devices"][1]["arrived"] is None
    assert "a counted 7 transmissions, and the access point 2." in summary["warnings"]


def test_a_late_frame_costs_power_and_delivers_nothing(access_point, connect):
    run = access_point(PERFECT | {"name": "a"}, slots=3, slot_ms=1000)
    a = connect(run.endpoint()).join("a")
    assert a.receive("beacon") == [0, SILENCE]
    assert a.receive("beacon") == [1, SILENCE]
    a.send("answer", 0, [[0, 0, 0]])
    a.send("answer", 1, [[0, 1, 0]])
    assert a.receive("beacon") == [2, 0]
    a.send("answer", 2, [])
    a.leave(0)
    summary = run.summary()
    expected = dict(transmissions=2, delivered=1, late=1, missed=1, mean_delay=2)
    assert expected.items() <= summary["devices"][0].items()
    assert summary["power"] == 2 / 3 and summary["timing"]["overruns"] == 0
    assert any("Late frames spoil" in warning for warning in summary["warnings"])


def test_a_silent_holder_loses_its_name_in_real_time(access_point, connect):
    run = access_point(PERFECT | {"name": "a"}, slots=10**6, slot_ms=20, timeout_s=0.3)
    old = connect(run.endpoint()).join("a")
    old.receive("beacon")
    time.sleep(0.4)
    connect(run.endpoint()).join("a").receive("beacon")
    assert "another agent took its name" in old.receive("end")[2]


def test_a_flood_neither_changes_the_run_nor_grows_its_memory(
    access_point, connect, start, transport
):
    devices = LEGACY, SENSOR | {"runs_on": "remote"}
    run = access_point(*devices, flags=transport, slots=1500)
    flooder, rng = connect(run.endpoint()), random.Random(1)
    garbage = [rng.randbytes(size) for size in (1, 9, 100, 5000, 100_000)]
    garbage.append(msgpack.packb([1, "hello", ["nobody"]]))

    def flood(frames):
        for index in range(frames):
            flooder.socket.send(garbage[index % len(garbage)])
        return psutil.Process(run.process.pid).memory_info().rss

    settled = flood(6000)
    assert flood(30_000) - settled < 20 << 20  # 500 MB went in, and no reply was read
    connect(run.endpoint()).socket.send(bytes(8 << 20))
    start("agent", "--connect", run.endpoint())
    flooder.socket.sndtimeo = 100
    for _ in range(5000):
        try:
            flood(100)
        except (zmq.Again, psutil.Error):
            break
    summary = run.summary()
    assert summary["refused"]["malformed"] > 20_000
    assert summary["digest"] == tsra_host.simulate("s.toml", compiled=False).summary["digest"]
    assert tsra_json("report", "record") == summary


def test_an_agent_imports_only_a_scheme_that_it_was_told_to_allow(start, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "examples"))
    scenario = write_scenario(tmp_path / "s.toml", SENSOR | {"scheme": "backoff:Backoff"}, slots=50)
    run = start("ap", scenario, "--json")
    assert "--allow-scheme" in tsra("agent", "--connect", run.endpoint(), status=2).stderr
    tsra("agent", "--connect", run.endpoint(), "--allow-scheme", "backoff:Backoff")
    assert run.summary()["complete"]


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text()
    | st.binary(),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.sampled_from(["head", "arrived", "learned", "board", 1]), inner)
    ),
    max_leaves=8,
)
KINDS = st.sampled_from(["hello", "share", "ready", "answer", "report", "note", "quit"]) | VALUES
MESSAGES = st.tuples(KINDS, st.lists(VALUES, max_size=3)).map(lambda m: [1, m[0], *m[1]])


@settings(max_examples=500)
@given(st.binary(max_size=40) | MESSAGES.map(msgpack.packb))
def test_the_decoder_returns_a_message_or_refuses(data):
    try:
        assert [1, *decode_from_device(data)] == msgpack.unpackb(data)
    except Refusal as refusal:
        assert refusal.kind in ("malformed", "wrong_version")


@pytest.mark.parametrize(
    "data",
    [
        b"\x91" * 100_000,
        b"\xdd\xff\xff\xff\xff",
        msgpack.packb([True, "ready"]),
        msgpack.packb([1, ["ready"]]),
        msgpack.packb([1, "answer", 0, [[]]]),
        msgpack.packb([1, "answer", 0, [[0, 1 << 16, 0]]]),
        msgpack.packb([1, "report", 0, {"rho": float("nan")}]),
        msgpack.packb([1, "report", 0, {b"bytes": 1}]),
        msgpack.packb([1, "report", 0, {"head": [1]}]),
    ],
    ids=range(9),
)
def test_awkward_frames_are_malformed(data):
    with pytest.raises(Refusal) as refusal:
        decode_from_device(data)
    assert refusal.value.kind == "malformed"
