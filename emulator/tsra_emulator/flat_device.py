"""A device whose ordinary slots run as one flattened function, in about half the time."""

from collections.abc import Callable
from typing import Any

from tsra_agent.deadline_queue import DEADLINE, RADIO, SLOT, head_packets, lead_time
from tsra_agent.slot import begin_slot, end_slot
from tsra_agent.traffic import arrivals
from tsra_agent.words import LOW_28_BITS, Words
from tsra_emulator.channel import as_heard
from tsra_emulator.flattening import flattened
from tsra_emulator.plan import DeviceSetup, Frame, Scheme
from tsra_emulator.station import Device


class FlatDevice(Device):
    """For integer schemes. It does not keep `heard`."""

    def __init__(self, setup: DeviceSetup, scheme: Scheme) -> None:
        super().__init__(setup, scheme)
        self._turn = flat_turn(scheme)

    @property
    def next_timed_slot(self) -> int:
        return self._timetable.next_slot

    def follow_queue(self) -> None:
        """Take note of turns that were taken on its arrays from outside, fewer than 2**28."""
        self._slot += (self.queue[SLOT] - self._slot) & LOW_28_BITS

    def step(self, slot: int, feedback: int) -> Frame | None:
        if slot != self._slot + 1 or not self._awaits_feedback or slot >= self._timetable.next_slot:
            return super().step(slot, feedback)
        self._slot = slot
        return self._turn(
            self.memory, self.queue, self.traffic, self.hearing, self._address, feedback
        )


def flat_turn(scheme: Scheme) -> Callable[..., Frame | None]:
    return flattened(take_turn, observe=scheme.observe, decide=scheme.decide)


def take_turn(
    observe: Any,
    decide: Any,
    memory: Words,
    queue: Words,
    traffic: Words,
    hearing: Words,
    address: int,
    feedback: int,
) -> Frame | None:
    if queue[RADIO]:
        feedback = as_heard(hearing, feedback)
    end_slot(observe, memory, queue, address, feedback)
    if begin_slot(decide, memory, queue, arrivals(traffic)):
        return address, queue[DEADLINE] - lead_time(queue), head_packets(queue)
    return None
