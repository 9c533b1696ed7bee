"""DLMA, the deep Q-network of Yu, Wang and Liew, with the settings of the paper's authors.

The state is the last 20 slots. The network values each action twice, for the device's own
deliveries and for the others', and the device maximises the sum. It does not see its queue.
"""

import random
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsra_agent.deadline_queue import SENDING, head_packets
from tsra_agent.feedback import BUSY, OBSERVATIONS, SUCCESSFUL, UNHEARD
from tsra_agent.learner import LEARNER_DEFAULTS, SEND, WAIT
from tsra_agent.words import ONE_Q16, ONE_Q28, Words
from tsra_host.schemes.q_network import Floats, Network, RmsProp

DEFAULTS = {
    "learning_rate_q28": 268435,  # 0.001
    "gamma_q16": 58982,  # 0.9
    "epsilon_decay_q16": LEARNER_DEFAULTS["epsilon_decay_q16"],
    "epsilon_floor_q28": LEARNER_DEFAULTS["epsilon_floor_q28"],
}

# One slot of history: the action and the observation, both one-hot, then the two rewards.
ACTION = 0
OBSERVATION = 2
REWARDS = OBSERVATION + OBSERVATIONS
SLOT_WIDTH = REWARDS + 2

HISTORY_SLOTS = 20
STATE_WIDTH = HISTORY_SLOTS * SLOT_WIDTH
LAYERS = (STATE_WIDTH, 64, 64, 4)  # output 2 * action is own value, the next one the others'
REPLAY_SLOTS = 1000
BATCH = 64
WARM_UP_SLOTS = 100
SLOTS_A_STEP = 5
STEPS_A_TARGET = 20


def encode(action: int, observation: int) -> Floats:
    row = np.zeros(SLOT_WIDTH, np.float32)
    if observation != UNHEARD:
        row[OBSERVATION + observation] = 1
        row[REWARDS:] = observation == SUCCESSFUL, observation == BUSY
    row[ACTION + action] = 1
    return row


ENCODED = [[encode(action, seen) for seen in range(UNHEARD + 1)] for action in (WAIT, SEND)]


class Replay:
    """The last slots, each stored once: 21 in a row are a state, an action and the next state."""

    def __init__(self) -> None:
        rows = np.zeros((HISTORY_SLOTS + 2 * REPLAY_SLOTS, SLOT_WIDTH), np.float32)
        self.__setstate__((0, HISTORY_SLOTS, rows))

    def __getstate__(self) -> tuple[int, int, Floats]:
        """The rest are views, which a copy would turn into arrays of their own."""
        return self.slots, self._end, self._rows

    def __setstate__(self, state: tuple[int, int, Floats]) -> None:
        self.slots, self._end, self._rows = state
        self._flat = self._rows.reshape(-1)
        self._transitions = sliding_window_view(self._flat, STATE_WIDTH + SLOT_WIDTH)[::SLOT_WIDTH]

    def add(self, row: Floats) -> None:
        if self._end == len(self._rows):
            self._end -= REPLAY_SLOTS
            self._rows[: self._end] = self._rows[REPLAY_SLOTS:]
        self._rows[self._end] = row
        self._end += 1
        self.slots += 1

    def state(self) -> Floats:
        end = self._end * SLOT_WIDTH
        return self._flat[end - STATE_WIDTH : end]

    def sample(self, generator: np.random.Generator) -> Floats:
        ages = (generator.random(BATCH) * min(self.slots, REPLAY_SLOTS)).astype(np.intp)
        return self._transitions[self._end - HISTORY_SLOTS - 1 - ages]


def loss_slopes(values: Floats, next_values: Floats, last_slots: Floats, gamma: float) -> Floats:
    """Return the slope, at each output, of the batch's mean squared temporal difference.

    Only the action taken has one, and a slot whose feedback was missed has none.
    """
    waiting, sending = next_values[:, :2], next_values[:, 2:]
    advantage = sending - waiting
    best = np.where(advantage[:, :1] > -advantage[:, 1:], sending, waiting)
    targets = last_slots[:, REWARDS:] + gamma * best
    heard = last_slots[:, OBSERVATION:REWARDS].sum(axis=1, keepdims=True)
    taken = last_slots[:, ACTION:OBSERVATION] * heard * (2 / len(values))
    slopes: Floats = (values.reshape(-1, 2, 2) - targets[:, None]) * taken[:, :, None]
    return slopes.reshape(values.shape)


class Dlma:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._generator = np.random.default_rng(settings["seed_words"])
        self._random = random.Random(self._generator.bytes(16))  # quicker for one number
        self._gamma = settings["gamma_q16"] / ONE_Q16
        self._epsilon = 1.0
        self._epsilon_decay = settings["epsilon_decay_q16"] / ONE_Q16
        self._epsilon_floor = settings["epsilon_floor_q28"] / ONE_Q28
        self.replay = Replay()
        self.network, self._target, self._gradient = (Network(LAYERS) for _ in range(3))
        self.network.randomise(self._generator)
        self._optimiser = RmsProp(self.network.parameters, settings["learning_rate_q28"] / ONE_Q28)
        self._steps = 0

    def decide(self, queue: Words) -> bool:
        epsilon = self._epsilon
        self._epsilon = max(epsilon * self._epsilon_decay, self._epsilon_floor)
        if not head_packets(queue):
            return False
        if self._random.random() < epsilon:
            return self._random.random() < 0.5
        values: list[float] = self.network.activations(self.replay.state())[-1].tolist()
        return values[2] + values[3] > values[0] + values[1]

    def observe(self, queue: Words, observation: int, winner: int) -> None:
        replay = self.replay
        replay.add(ENCODED[queue[SENDING]][observation])
        step_due = replay.slots % SLOTS_A_STEP == 0 and replay.slots > WARM_UP_SLOTS
        if step_due and observation != UNHEARD:  # catching up on missed slots must stay quick
            self._train()

    def _train(self) -> None:
        if self._steps % STEPS_A_TARGET == 0:
            self._target.parameters[:] = self.network.parameters
        self._steps += 1
        batch = self.replay.sample(self._generator)
        activations = self.network.activations(batch[:, :STATE_WIDTH].copy())
        next_values = self._target.activations(batch[:, SLOT_WIDTH:].copy())[-1]
        slopes = loss_slopes(activations[-1], next_values, batch[:, STATE_WIDTH:], self._gamma)
        self.network.backpropagate(activations, slopes, self._gradient)
        self._optimiser.step(self._gradient.parameters)


create, decide, observe = Dlma, Dlma.decide, Dlma.observe
