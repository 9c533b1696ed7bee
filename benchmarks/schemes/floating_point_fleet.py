"""A fleet of 100 TSRA devices, written apart from the agent, whose integer parts can be swapped.

With none swapped, it makes the agent's decisions.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from tsra_agent.stream import STREAM_WORDS, chance, draw, load_stream
from tsra_agent.words import ONE_Q16, ONE_Q28, scale
from tsra_emulator.engine.jit import prepare
from tsra_emulator.engine.pointers import longs_at
from tsra_emulator.plan import Plan

DEVICES, DEADLINE, SLOTS, WINDOW = 100, 10, 100_000, 10_000
IDLE, BUSY, SUCCESSFUL, FAILED = range(4)
TRAFFIC, DECISIONS, CHANNEL = 0, DEVICES, 2 * DEVICES  # the first stream of each purpose
LOW_32_BITS = (1 << 32) - 1


class Swapped(NamedTuple):
    """Which of the agent's parts give way to those of a floating-point program."""

    rounding: bool = False  # doubles and a rate of 0.01, for 16 fractional bits and 655/65,536
    ties: bool = False  # equal learned values go to SEND, where doubles would go either way
    schedule: bool = False  # 0.995^t, for epsilon's decay in integers
    generator: bool = False  # xoshiro128++, for multiply-with-carry


def epsilons_q28(swapped: Swapped) -> np.ndarray:
    if swapped.schedule:
        return np.rint(np.maximum(0.995 ** np.arange(SLOTS), 0.01) * ONE_Q28).astype(np.int64)
    schedule = [ONE_Q28]
    while schedule[-1] > (floor := round(0.01 * ONE_Q28)):
        schedule.append(max(floor, schedule[-1] - scale(schedule[-1], round(0.005 * ONE_Q16))))
    return np.pad(schedule, (0, SLOTS - len(schedule)), "edge")


def streams_of(plan: Plan, swapped: Swapped) -> np.ndarray:
    seeds = [device.traffic_seed_words for device in plan.devices]
    seeds += [device.settings["seed_words"] for device in plan.devices] + [plan.channel_seed_words]
    if swapped.generator:
        return np.random.default_rng(seeds[CHANNEL]).integers(1 << 32, size=(len(seeds), 4))
    streams = np.zeros((len(seeds), STREAM_WORDS), np.int64)
    for stream, words in zip(streams, seeds, strict=True):
        load_stream(stream, words)
    return streams


def rotated(word: int, bits: int) -> int:
    return (word << bits | word >> 32 - bits) & LOW_32_BITS


def xoshiro(state: Any) -> int:
    """Return 32 bits from Blackman and Vigna's xoshiro128++."""
    a, b, c, d = state[0], state[1], state[2], state[3]
    state[0], state[1] = a ^ b ^ d, a ^ b ^ c
    state[2], state[3] = a ^ c ^ b << 9 & LOW_32_BITS, rotated(b ^ d, 11)
    return rotated(a + d & LOW_32_BITS, 7) + a & LOW_32_BITS


def happens(streams_at: int, stream: int, chance_q28: int, swapped: Swapped) -> bool:
    state = longs_at(streams_at + 32 * stream)
    return xoshiro(state) >> 4 < chance_q28 if swapped.generator else chance(state, chance_q28)


def coin(streams_at: int, stream: int, swapped: Swapped) -> bool:
    state = longs_at(streams_at + 32 * stream)
    return (xoshiro(state) >> 16 if swapped.generator else draw(state)) >= 0x8000


def reward_for(heard: int, sent: int, urgent: int) -> int:
    if heard in (BUSY, SUCCESSFUL):
        return 10
    if heard == FAILED:
        return -5 if sent else 2
    return -3 if urgent else 2


@njit
@prepare
def run_fleet(
    streams: Any, arrival_q28: Any, success_q28: Any, epsilons: Any, swapped: Swapped
) -> tuple[float, float]:
    """Bit n of a queue is a packet with n + 1 slots left. Values are in units of 2^-16."""
    q, rho, at = np.zeros((DEVICES, 8, 2)), np.zeros(DEVICES), streams.ctypes.data
    queue, state, sent, heard, reward = np.zeros((5, DEVICES), np.int64)
    delivered = transmissions = 0
    for slot in range(SLOTS):
        for n in range(DEVICES):
            queue[n] |= happens(at, TRAFFIC + n, arrival_q28[n], swapped) << (DEADLINE - 1)
            now = 4 * (queue[n] & 1) + heard[n]
            best = max(q[n, now, 0], q[n, now, 1])
            delta = reward[n] * ONE_Q16 + best - q[n, state[n], sent[n]] - rho[n]
            step = 0.01 * delta if swapped.rounding else np.floor(delta * (655 / ONE_Q16) + 0.5)
            q[n, state[n], sent[n]] += step
            rho[n] += step
            waiting, sending = q[n, now, 0], q[n, now, 1]
            send = sending > waiting or (swapped.ties and sending == waiting != 0)
            if happens(at, DECISIONS + n, epsilons[slot], swapped):
                send = coin(at, DECISIONS + n, swapped)
            state[n], sent[n] = now, send and queue[n] > 0
        senders = sent.sum()
        acknowledged = senders == 1 and happens(at, CHANNEL, success_q28[sent.argmax()], swapped)
        for n in range(DEVICES):
            heard[n] = BUSY + sent[n] if acknowledged else FAILED if senders else IDLE
            reward[n] = reward_for(heard[n], sent[n], queue[n] & 1)
            if heard[n] == SUCCESSFUL:
                queue[n] &= queue[n] - 1
            queue[n] >>= 1
        if slot >= SLOTS - WINDOW:
            delivered += acknowledged
            transmissions += senders
    return delivered / WINDOW, transmissions / WINDOW


def rates_of(plan: Plan, swapped: Swapped) -> tuple[float, float]:
    """Return throughput and power over the window."""
    arrival_q28 = np.array([device.hazards_q28[0] for device in plan.devices])
    streams, success_q28 = streams_of(plan, swapped), np.array(plan.success_q28)
    return run_fleet(streams, arrival_q28, success_q28, epsilons_q28(swapped), swapped)
