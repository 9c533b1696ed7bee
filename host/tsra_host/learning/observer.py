"""What an external device knows: its own queue, and what it heard."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_agent.deadline_queue import ARRIVED, DELIVERED, EXPIRED, SENDING, lead_time
from tsra_agent.feedback import IDLE, MISSED, UNHEARD
from tsra_agent.learner import FOUR_LEVEL, reward_for
from tsra_agent.schemes.fsra import lead_time_vector
from tsra_agent.words import LOW_28_BITS, Words, zeros

REWARDS = ("own", "two-level", "four-level")

Observation = NDArray[Any]


class Radio:
    """An external device's memory."""

    __slots__ = ("feedback", "reward", "sent", "winner")

    def __init__(self) -> None:
        self.feedback, self.winner = IDLE, MISSED  # the built-in learners start from IDLE too
        self.sent = self.reward = 0


class Observer:
    """The scheme of external devices. It only listens: the episode sends for them afterwards."""

    def __init__(self, reward: str, deadline: int, whole_queue: bool, dtype: type) -> None:
        """`deadline` is the longest, so that all agents have the same observations."""
        self._deadline = deadline
        self._dtype = dtype
        self._lead_times = range(deadline if whole_queue else 0)
        self._learner = zeros(FOUR_LEVEL + 1)  # as much of one as `reward_for` reads
        self._learner[FOUR_LEVEL] = reward == "four-level"
        self.rewards_delivery = reward == "own"
        self.sizes = [deadline + 1, UNHEARD + 1, 2, deadline + 1, *(2 for _ in self._lead_times)]

    def create(self, settings: dict[str, Any]) -> Radio:
        return Radio()

    def decide(self, memory: Radio, queue: Words) -> bool:
        return False

    def observe(self, memory: Radio, queue: Words, observation: int, winner: int) -> None:
        memory.feedback, memory.winner, memory.sent = observation, winner, queue[SENDING]
        if observation != UNHEARD and not self.rewards_delivery:
            memory.reward = reward_for(self._learner, queue, observation)

    def observation(self, radio: Radio, queue: Words) -> Observation:
        held = (queue[ARRIVED] - queue[DELIVERED] - queue[EXPIRED]) & LOW_28_BITS
        values = [lead_time(queue), radio.feedback, radio.sent, min(held, self._deadline)]
        if self._lead_times:
            vector = lead_time_vector(queue)
            values += [vector >> index & 1 for index in self._lead_times]
        return np.array(values, self._dtype)
