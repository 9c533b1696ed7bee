"""Limits leave room for short runs; benchmarks/schemes/deployments.py holds the full figures."""

import random
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsra_host
from deployments.documents import write_k7
from support import tsra, tsra_json, write_scenario
from tsra_agent import calls
from tsra_agent.agent import MISSED, NACK, SILENCE, Agent
from tsra_agent.gateway import heaps, layout
from tsra_agent.gateway.policy import create_gateway, hear_slot, next_call, row_of
from tsra_agent.schemes import guided

GUIDED = dict(scheme="guided", sleep=True, success=0.9)
RARE = GUIDED | dict(name="rare", count=120, arrival=0.0015, deadline=60)
CLOCKED = GUIDED | dict(name="clocked", count=40, traffic="periodic", period=130, deadline=80)
STUCK = GUIDED | dict(name="stuck", arrival=1, deadline=60)
DEAD = GUIDED | dict(name="dead", traffic="periodic", period=300, deadline=60, success=0)


def summary_of(*devices, **keys):
    return tsra_host.simulate(dict(slots=30_000, window=15_000, device=devices) | keys).summary


@pytest.mark.parametrize(("nack_loss", "least"), [(0, 0.99), (1, 0.9)])
def test_a_stuck_sensor_and_a_dead_link_are_named_and_leave_the_rest_on_time(nack_loss, least):
    summary = summary_of(RARE, CLOCKED, STUCK, DEAD, nack_loss=nack_loss)
    assert min(entry["on_time"] for entry in summary["entries"][:2]) > least
    views = {device["name"]: device["gateway"] for device in summary["devices"]}
    faults = {name: view["fault"] for name, view in views.items() if view["fault"]}
    assert faults == {"stuck": "over its share", "dead": "never heard"}
    assert (views["clocked-1"]["traffic"], views["clocked-1"]["period"]) == ("periodic", 130)
    assert sum(kind["slots"] for kind in summary["calls"].values()) == 15_000
    warnings = " ".join(summary["warnings"])
    assert "held back stuck" in warnings and "never heard dead" in warnings


def test_many_stuck_sensors_share_what_is_left_evenly():
    summary = summary_of(CLOCKED, STUCK | dict(count=12))
    assert summary["entries"][0]["on_time"] > 0.995
    shares = [device["throughput"] for device in summary["devices"][40:]]
    assert min(shares) > 0.8 * max(shares) and sum(shares) > 0.2


def test_a_device_that_falls_silent_is_named_and_one_that_left_is_not():
    links = dict(k7=write_k7("site.k7", [(0, 1, -60, 1), (50, 1, -99, 0)]), gateway=0, channel=11)
    faded = {key: value for key, value in CLOCKED.items() if key not in ("count", "success")}
    left = CLOCKED | dict(name="left", count=1, leaves_at=9000)
    summary = summary_of(faded | dict(links=links), left, energy=dict(slot_ms=10))
    assert [device["gateway"]["fault"] for device in summary["devices"]] == ["gone silent", None]


def test_devices_that_tick_together_spread_out_and_sleep_until_they_are_named():
    summary = summary_of(CLOCKED | dict(count=60, period=500, deadline=100, phase=0))
    assert summary["on_time"] > 0.999 and summary["transmissions_per_packet"] < 1.2
    assert summary["awake"] * 500 < 4


def test_a_loss_under_a_light_load_names_the_scheme_to_try():
    assert '"guided"' in summary_of(CLOCKED | dict(scheme="tsra"))["warnings"][-1]


class Network:
    """`Agent`s on a user's own radio, with the policy on its gateway."""

    def __init__(self, devices):
        self.chance, self.slot = random.Random(1), 0
        self.gateway = create_gateway(devices)
        self.agents = [self.new_agent(address) for address in range(devices)]
        self.due = [self.chance.uniform(0, 50) for _ in self.agents]

    def new_agent(self, address):
        return Agent(address, 40, scheme=guided, sleep=True, slot=self.slot)

    def run(self, slots, period, missed=0.0):
        """Return the share on time, and the share of deliveries that were named."""
        before = [agent.counters() for agent in self.agents]
        named = 0
        for self.slot in range(self.slot, self.slot + slots):  # noqa: B020
            call, senders = next_call(self.gateway, self.slot), []
            for address, agent in enumerate(self.agents):
                if self.due[address] <= self.slot:
                    self.due[address] += period
                    agent.offer("packet")
                if agent.decide(calls.NO_CALL if self.chance.random() < missed else call):
                    senders.append(address)
            feedback, age, hint = NACK if senders else SILENCE, 0, 0
            if len(senders) == 1:
                winner = self.agents[feedback := senders[0]]
                age, hint = winner.packet_id()[0], winner.hint()
                named += call == calls.call_to(feedback)
            hear_slot(self.gateway, self.slot, feedback, age, hint)
            for agent in self.agents:
                agent.feedback(MISSED if self.chance.random() < missed else feedback)
        self.slot += 1
        delivered, expired = (
            sum(a.counters()[key] - b[key] for a, b in zip(self.agents, before, strict=True))
            for key in ("delivered", "expired")
        )
        return delivered / (delivered + expired), named / delivered


@pytest.mark.parametrize("upset", ["gateway", "devices", "slower", "faster", "fraction", "beacons"])
def test_the_network_recovers_by_itself(upset):
    network = Network(25)
    network.run(1000, 50)
    assert network.run(500, 50) == (1, 1)
    period = {"slower": 83, "faster": 37, "fraction": 47.3}.get(upset, 50)
    if upset == "gateway":
        network.gateway = create_gateway(25)
    if upset == "devices":
        network.agents = [network.new_agent(address) for address in range(25)]
    network.run(2000, period, missed=0.5 * (upset == "beacons"))
    on_time, named = network.run(1000, period)
    assert on_time == 1 and named > 0.98


def test_a_call_and_a_hint_take_four_bytes_and_a_device_takes_48_of_the_gateway():
    assert calls.MOST_LAG << calls.LAG_SHIFT < 1 << 30 > calls.MOST_PERIOD << calls.PERIOD_SHIFT
    assert len(create_gateway(11).tobytes()) - len(create_gateway(10).tobytes()) == 48


def test_a_coded_deadline_is_never_later_and_at_most_a_ninth_sooner():
    for deadline in range(1, 1001):
        assert deadline * 8 / 9 <= calls.deadline_in(calls.deadline_code(deadline)) <= deadline


@given(st.lists(st.tuples(st.integers(0, 11), st.none() | st.integers(-50, 50))))
def test_a_heap_gives_the_earliest_row_across_the_slot_numbers_wrap(changes):
    gateway, keys = create_gateway(12), {}
    for address, key in changes:
        heaps.remove(gateway, row := row_of(address))
        keys.pop(row, None)
        if key is not None:
            keys[row], gateway[row + layout.KEY] = key, key % (1 << 28)
            heaps.push(gateway, layout.READY, row)
        assert gateway[layout.READY] == len(keys)
        assert not keys or keys[heaps.row_at(gateway, layout.READY, 0)] == min(keys.values())


def test_processes_give_the_engines_summary_and_replay(transport):
    legacy = dict(name="legacy", scheme="aloha", transmit=0.05, arrival=0.5, deadline=5)
    lossy = CLOCKED | dict(count=3, period=20, deadline=15, feedback_loss=0.1)
    path = write_scenario(Path("s.toml"), lossy, RARE | dict(per_process=120), legacy, slots=2500)
    summary = tsra_json("run", path, "--out", "run", *transport)
    assert summary == tsra_host.simulate(path).summary
    assert summary["calls"]["named"]["delivered"] > 100
    assert len(tsra_host.load_run("run").trace.calls) == tsra_json("replay", "run")["slots"] == 2500
    assert "period 20" in tsra("report", "run", "--all").stdout


def test_real_time_replays():
    path = write_scenario(Path("s.toml"), CLOCKED | dict(count=3, period=9), slots=150, slot_ms=10)
    assert tsra_json("run", path, "--out", "run")["calls"]["named"]["slots"] > 0
    assert tsra_json("replay", "run")["slots"] == 150
