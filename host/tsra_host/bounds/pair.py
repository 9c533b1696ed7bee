"""The paper's two-device problem: a legacy ALOHA device, and one whose policy is ours to choose.

A queue is a bit mask here, with bit k - 1 set for a packet of lead time k.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_host.errors import BadInput
from tsra_host.scenario.model import Scenario

Masks = NDArray[np.int64]


class NoBound(BadInput):
    """The scenario is outside the bound's model, or too large for it."""


class Link(NamedTuple):
    arrival: float
    success: float
    deadline: int


class Pair(NamedTuple):
    legacy: Link
    own: Link
    transmit: float  # the legacy device's chance of sending

    @property
    def queue_bits(self) -> int:
        return self.legacy.deadline + self.own.deadline


def pair_of(scenario: Scenario) -> Pair:
    """Take the first ALOHA device as the legacy one. The other's scheme does not matter."""
    if len(scenario.devices) != 2:
        raise NoBound(f"it is for two devices, and this scenario has {len(scenario.devices):,}")
    legacy, own = sorted(scenario.devices, key=lambda device: device.scheme != "aloha")
    if legacy.scheme != "aloha":
        raise NoBound('it needs one of the two devices to have scheme = "aloha"')
    for device in (legacy, own):
        if device.traffic != "bernoulli":
            raise NoBound(f"it is for Bernoulli traffic, and {device.name} has {device.traffic}")
        if device.slots_present(0, scenario.slots) < scenario.slots:
            raise NoBound(f"it is for devices that stay, and {device.name} joins or leaves")
        if device.fading or device.link:
            raise NoBound(f"it is for steady links, and {device.name}'s changes over time")
    if scenario.bursts:
        raise NoBound("it is for Bernoulli traffic, and this scenario has bursts")
    if scenario.capture_db is not None:
        raise NoBound("it needs every collision to fail; remove capture_db")
    if legacy.feedback_loss:
        raise NoBound(f"it needs {legacy.name} to hear every ACK; remove its feedback_loss")
    links = (Link(device.arrival, device.success, device.deadline) for device in (legacy, own))
    return Pair(next(links), next(links), float(legacy.options["transmit"]))


def aged(queues: Masks) -> Masks:
    """Return the queues a slot later, before that slot's arrival."""
    return queues >> 1


def served(queues: Masks) -> Masks:
    """The same, after the most urgent packet has been delivered."""
    return aged(queues & (queues - 1))


def lead_times(queue: int, deadline: int) -> str:
    """Write a queue as the paper does: (1,0) holds one packet, with lead time 1."""
    return "(" + ",".join(str(queue >> bit & 1) for bit in range(deadline)) + ")"


def theorem_1(pair: Pair) -> float:
    """Return the best throughput at deadline 1 for a device that cannot see the other queue."""
    legacy_sends = pair.legacy.arrival * pair.transmit
    gain_from_sending = pair.own.success - (pair.legacy.success + pair.own.success) * legacy_sends
    return pair.legacy.success * legacy_sends + max(0.0, gain_from_sending) * pair.own.arrival
