"""Agents of earlier releases, played on the wire as they spoke."""

from pathlib import Path

import msgpack
import pytest
import zmq

from support import SENSOR, write_scenario

CLOCKED = dict(name="meter", traffic="periodic", period=50, phase=5, deadline=10)
NO_PACKETS = dict.fromkeys(("arrived", "transmissions", "delivered", "expired", "queued"), 0)


def play(endpoint, name, counts=False):
    """Send nothing in any slot. Return the refusal, if any, and the first beacon."""
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.rcvtimeo, socket.linger = 60_000, 0
        socket.connect(endpoint)
        socket.send(msgpack.packb([1, "hello", [name]]))
        beacons = []
        while True:
            _, kind, *fields = msgpack.unpackb(socket.recv())
            replies = []
            if kind == "welcome":
                address, replies = fields[1][0]["address"], [["ready"]]
            elif kind == "beacon":
                beacons.append(fields)
                if counts and fields[0] == 1000:
                    replies.append(["counts", 1000, [[address, 20, None, 0, 0]]])
                replies.append(["answer", fields[0], []])
            elif kind == "end":
                replies = [["report", address, NO_PACKETS]]
            elif kind in ("refused", "bye"):
                return (fields or [None])[0], beacons[:1]
            for reply in replies:
                socket.send(msgpack.packb([1, *reply]))


@pytest.mark.parametrize(
    ("device", "slots", "cannot"),
    [
        (CLOCKED | dict(scheme="guided"), 100, "follow calls"),
        (CLOCKED, 100, "play a timetable"),
        (CLOCKED, 10**6, "play a timetable"),
    ],
)
def test_one_that_is_too_old_is_refused_by_name(start, device, slots, cannot):
    access_point = start("ap", write_scenario(Path("s.toml"), device, slots=slots), "--quiet")
    refusal, _ = play(access_point.endpoint(), "meter")
    assert f"the agent for 'meter' is too old to {cannot}" in refusal
    assert refusal in access_point.finish(1).stderr


def test_one_whose_counts_show_its_timetable_is_kept(start):
    access_point = start("ap", write_scenario(Path("s.toml"), CLOCKED, slots=1200), "--quiet")
    assert play(access_point.endpoint(), "meter", counts=True)[0] is None
    access_point.finish()


def test_one_beside_guided_devices_gets_the_beacon_that_it_knows(start):
    devices = CLOCKED | dict(scheme="guided"), SENSOR | dict(runs_on="remote")
    run = start("run", write_scenario(Path("s.toml"), *devices, slots=50), "--quiet")
    assert play(run.endpoint(), "sensor") == (None, [[0, -2]])
    run.finish()
