"""Small seeded fleets: on the engine, and on a channel that a test can interfere with."""

import random

import numpy as np

from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_emulator.channel.messages import Beacon
from tsra_emulator.devices.station import Device
from tsra_host import simulate
from tsra_host.scenario import plan_of, resolve
from tsra_host.schemes.table import load_scheme

BOTH = ["fair", "tsra-dense"]


def fleet(scheme, count, group=0, **keys):
    """Return one entry a device, with random rates that depend only on `count` and `group`."""
    arrival, success = np.random.RandomState([count, group]).rand(2, count).tolist()
    return [
        dict(name=f"{scheme}{at}", scheme=scheme, arrival=a, success=s, deadline=10) | keys
        for at, (a, s) in enumerate(zip(arrival, success, strict=True))
    ]


def summary_of(devices, slots=30_000, window=10_000, seed=1, **options):
    return simulate(dict(slots=slots, window=window, seed=seed, device=devices), **options).summary


def throughput_of(devices, **keys):
    return summary_of(devices, **keys)["timely_throughput"]


def mean_rates(scheme, count, groups, slots=30_000, **keys):
    summaries = [summary_of(fleet(scheme, count, g, **keys), slots) for g in range(groups)]
    rates = ("timely_throughput", "fairness", "served", "power")
    return {rate: np.mean([summary[rate] for summary in summaries]) for rate in rates}


def at_random(count, load, deadline, **keys):
    return dict(count=count, arrival=load / count, deadline=deadline) | keys


def periodic(count, period, deadline, **keys):
    return dict(count=count, traffic="periodic", period=period, deadline=deadline) | keys


def run_of(scheme, *entries, slots=30_000, compiled=True, **run_keys):
    """Simulate the entries under one scheme, and by default judge the last half."""
    devices = [
        dict(name=f"fleet{at}", scheme=scheme, success=0.9) | entry
        for at, entry in enumerate(entries)
    ]
    scenario = dict(slots=slots, window=slots // 2, seed=1, device=devices) | run_keys
    return simulate(scenario, compiled=compiled)


class Air:
    """Runs devices under CPython, where a stray index raises, with any addresses and first slot."""

    def __init__(self, entries, addresses=None, first_slot=0):
        setups = plan_of(resolve(dict(slots=1, seed=1, device=entries))).devices
        self.addresses = addresses or list(range(len(entries)))
        self.success = [entry["success"] for entry in entries]
        self.devices = []
        for setup, address in zip(setups, self.addresses, strict=True):
            settings = {k: v for k, v in setup.settings.items() if k != "slots"}
            setup = setup._replace(address=address, settings=settings | {"address": address})
            self.devices.append(Device(setup, load_scheme(setup.scheme)))
            self.devices[-1].start_at(first_slot)
        self.slot, self.feedback = first_slot, SILENCE
        self.random = random.Random(1)

    def run(self, slots, loss=0.0, asleep=()):
        """Return, for each slot, the positions that sent and whether one was acknowledged."""
        history = []
        for _ in range(slots):
            senders = [
                at
                for at, device in enumerate(self.devices)
                if at not in asleep and device.step(Beacon(self.slot, self.heard(loss)))
            ]
            won = len(senders) == 1 and self.random.random() < self.success[senders[0]]
            self.feedback = self.addresses[senders[0]] if won else NACK if senders else SILENCE
            self.slot += 1
            history.append((senders, won))
        return history

    def heard(self, loss):
        return MISSED if loss and self.random.random() < loss else self.feedback


def wins(history):
    return np.mean([won for _, won in history])


def collisions(history):
    return np.mean([len(senders) > 1 for senders, _ in history])
