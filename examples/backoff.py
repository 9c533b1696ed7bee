"""A scheme of your own: binary exponential backoff.

cd examples && tsra run backoff.toml
"""

import random
from typing import Any, ClassVar

from tsra_agent.deadline_queue import SENDING, head_packets
from tsra_agent.feedback import FAILED, SUCCESSFUL
from tsra_agent.words import Words


class Backoff:
    DEFAULTS: ClassVar = {"max_window": 64}  # each becomes a scenario key

    def __init__(self, settings: dict[str, Any]) -> None:
        self.random = random.Random(str(settings["seed_words"]))  # seeded, so runs repeat
        self.max_window = max(1, settings["max_window"])
        self.window = 1
        self.wait = 0

    def decide(self, queue: Words) -> bool:
        if self.wait:
            self.wait -= 1
            return False
        return head_packets(queue) > 0

    def observe(self, queue: Words, observation: int, winner: int) -> None:
        if observation == SUCCESSFUL:
            self.window = 1
        elif observation == FAILED and queue[SENDING]:
            self.window = min(2 * self.window, self.max_window)
            self.wait = self.random.randrange(self.window)
