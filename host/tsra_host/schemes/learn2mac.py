"""Learn2MAC (Destounis and others): exponentiated weights over on/off patterns for a frame.

A frame lasts one deadline. After it, every pattern is valued at 1 if it would have delivered,
less eta for each transmission. The original is told how many others sent in each slot. This one
has only the broadcast feedback: a slot was free if it was idle or the device's own success.

`direction = "low"` moves weight towards low value, as the code of the paper's authors does.
"""

import math
import random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_agent.deadline_queue import SLOT, head_packets
from tsra_agent.feedback import IDLE, SUCCESSFUL, UNHEARD
from tsra_agent.words import Words

DEFAULTS = {
    "direction": "high",
    "patterns": 100,
    "energy_weight": 1.0,  # eta is this over the deadline
    "rate_scale": 1.0,  # the learning rate is this times sqrt(2 / slots)
}
SIGNS = {"high": 1, "low": -1}
MAX_PATTERNS = 10_000


def draw_patterns(generator: random.Random, slots: int, count: int) -> list[int]:
    """Return different bit masks, the empty one first."""
    masks = {0: None}
    while len(masks) < min(count, 1 << slots):
        masks[generator.getrandbits(slots)] = None
    return list(masks)


class Learn2Mac:
    _had_packet: bool  # so far in this frame
    _usable: list[float]  # 1 for each of the frame's slots in which a pattern would have sent
    _free: list[float]  # and for each in which it would have got through

    def __init__(self, settings: dict[str, Any]) -> None:
        if settings["direction"] not in SIGNS:
            raise ValueError(f'direction {settings["direction"]!r} is unknown; use "high" or "low"')
        if not 2 <= settings["patterns"] <= MAX_PATTERNS:
            raise ValueError(f"patterns must be from 2 to {MAX_PATTERNS:,}")
        self._frame_slots: int = settings["deadline"]
        self._random = random.Random(str(list(settings["seed_words"])))
        self._eta = settings["energy_weight"] / self._frame_slots
        self._rate = settings["rate_scale"] * math.sqrt(2 / settings["slots"])
        self._rate *= SIGNS[settings["direction"]]
        masks = draw_patterns(self._random, self._frame_slots, settings["patterns"])
        bits = [[mask >> slot & 1 for slot in range(self._frame_slots)] for mask in masks]
        self.patterns = np.array(bits, np.float32)
        self.log_weights = np.zeros(len(masks))
        self._masks = masks
        self._begin_frame()

    def decide(self, queue: Words) -> bool:
        return bool(self._mask >> queue[SLOT] % self._frame_slots & 1)

    def observe(self, queue: Words, observation: int, winner: int) -> None:
        position = queue[SLOT] % self._frame_slots
        # Had another pattern been in use, a packet that is now gone might still be waiting.
        self._had_packet = self._had_packet or head_packets(queue) > 0
        if self._had_packet and observation != UNHEARD:
            self._usable[position] = 1
            self._free[position] = observation in (IDLE, SUCCESSFUL)
        if position == self._frame_slots - 1:
            if self._had_packet:
                self.log_weights += self._rate * self._values()
            self._begin_frame()

    def _values(self) -> NDArray[np.float64]:
        free, sent = np.dot((self._free, self._usable), self.patterns.T)
        values: NDArray[np.float64] = np.minimum(free, 1) - self._eta * sent
        return values

    def _begin_frame(self) -> None:
        totals = np.exp(self.log_weights - self.log_weights.max()).cumsum()
        self._mask = self._masks[totals.searchsorted(self._random.random() * totals[-1])]
        self._had_packet = False
        self._usable = [0.0] * self._frame_slots
        self._free = [0.0] * self._frame_slots


create, decide, observe = Learn2Mac, Learn2Mac.decide, Learn2Mac.observe
