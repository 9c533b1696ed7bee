"""A process with one device, which runs stretches of ordinary slots without a Python call.

With many such processes to a core, each wakes with cold caches. One call then costs more than a
whole warm step.
"""

from collections.abc import Callable, Generator
from functools import cache

from tsra_agent.deadline_queue import RING
from tsra_agent.learner import Q_TABLE
from tsra_agent.stream import STREAM_WORDS
from tsra_agent.traffic import HAZARDS
from tsra_agent.words import LOW_28_BITS
from tsra_emulator.channel import FEEDBACK_LOSS
from tsra_emulator.counting import Counting
from tsra_emulator.flat_device import FlatDevice, take_turn
from tsra_emulator.flattening import flatten
from tsra_emulator.plan import Frame, Scheme, Stretch
from tsra_emulator.station import Station
from tsra_emulator.unpacking import unpacked

Turns = Generator[Frame | None, int, None]


class LoneStation(Station):
    """For a device that is stepped in every slot, so not a `foreseeable` one."""

    def __init__(self, device: FlatDevice, counting: Counting | None = None) -> None:
        super().__init__([device], counting)
        self._device = device
        self._turns: Turns | None = None

    def stretch_after(self, slot: int) -> Stretch | None:
        """After the step for `slot`, return the slots in which nothing is due but a turn."""
        device = self._device
        ends = self._next_count, self._next_change, device.next_timed_slot, slot + LOW_28_BITS
        if not self._steady or min(ends) == slot + 1:
            return None
        arrays = device.memory, device.queue, device.traffic, device.hearing
        self._turns = unpacked_turns(device.scheme)(*arrays, device.setup.address)
        next(self._turns)
        return Stretch(min(ends), self._turns.send)

    def step(self, slot: int, feedback: int) -> list[Frame]:
        self._end_stretch()
        return super().step(slot, feedback)

    def finish(self, slot: int, feedback: int) -> None:
        self._end_stretch()
        super().finish(slot, feedback)

    def _end_stretch(self) -> None:
        if self._turns:
            self._turns.close()
            self._turns = None
            self._device.follow_queue()


@cache
def unpacked_turns(scheme: Scheme) -> Callable[..., Turns]:
    named_words = {
        "memory": Q_TABLE if hasattr(scheme, "LEARNED") else STREAM_WORDS,
        "queue": RING,
        "traffic": HAZARDS,
        "hearing": FEEDBACK_LOSS + 1,
    }
    return unpacked(flatten(take_turn, observe=scheme.observe, decide=scheme.decide), named_words)
