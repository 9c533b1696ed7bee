"""Stands for a learner outside tsra, which acts through `tsra_host.parallel_env`."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from tsra_agent.deadline_queue import SLOT
from tsra_agent.words import LOW_28_BITS, Words
from tsra_emulator.channel.trace import Chunk
from tsra_host.errors import BadInput


def create(settings: dict[str, Any]) -> NoReturn:
    raise BadInput(
        'a device with scheme = "external" takes its decisions from your program; open the'
        " scenario with tsra_host.parallel_env, or give the device a scheme"
    )


class Recorded:
    """A scheme for external devices, which does what they did in a record."""

    def __init__(self, addresses: list[int], chunks: Iterable[Chunk]) -> None:
        self._sent_in: dict[int, list[int]] = {address: [] for address in addresses}
        for chunk in chunks:
            wanted = np.isin(chunk.senders, addresses)
            slots = chunk.sender_slots()[wanted] & LOW_28_BITS
            for address, slot in zip(chunk.senders[wanted].tolist(), slots.tolist(), strict=True):
                self._sent_in[address].append(slot)

    def create(self, settings: dict[str, Any]) -> list[int]:
        """Return the slots in which the device is still to send, the next one last."""
        return self._sent_in[settings["address"]][::-1]

    def decide(self, memory: list[int], queue: Words) -> bool:
        sends = memory[-1:] == [queue[SLOT]]
        if sends:
            memory.pop()
        return sends

    def observe(self, memory: list[int], queue: Words, observation: int, winner: int) -> None:
        pass
