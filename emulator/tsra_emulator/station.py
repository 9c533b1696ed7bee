"""Devices that run in this process, driven by beacons."""

from typing import Any, cast

from tsra_agent.deadline_queue import (
    DEADLINE,
    SLOT,
    create_queue,
    head_packets,
    lead_time,
    read_counters,
)
from tsra_agent.feedback import MISSED
from tsra_agent.slot import begin_slot, end_slot, skip_slot
from tsra_agent.traffic import arrivals, create_traffic
from tsra_agent.words import LOW_28_BITS, Words
from tsra_emulator.channel import as_heard, create_hearing
from tsra_emulator.plan import DeviceSetup, Frame, Report, Scheme

MAX_REPORTED_STATES = 4096
MAX_LISTED_WORDS = 256
NEVER = 1 << 62


class Device:
    """A beacon opens one slot and carries the feedback for the slot before it."""

    def __init__(self, setup: DeviceSetup, scheme: Scheme) -> None:
        self.setup = setup
        self.scheme = scheme
        self.memory = scheme.create(setup.settings)
        self.queue = create_queue(setup.deadline, setup.joins_at)
        self.traffic = create_traffic(setup.traffic_seed_words, setup.hazards_q28)
        self.hearing = create_hearing(setup)
        self._address = setup.address
        self._slot = setup.joins_at
        self._awaits_feedback = False

    def use_lists(self) -> None:
        """Swap short arrays for lists, which CPython indexes faster. Only for integer schemes."""
        self.memory, self.queue, self.traffic, self.hearing = (
            cast(Words, list(words)) if len(words) <= MAX_LISTED_WORDS else words
            for words in (self.memory, self.queue, self.traffic, self.hearing)
        )

    def start_at(self, slot: int) -> None:
        """Come to life in a run that may be under way."""
        self._slot = max(slot, self.setup.joins_at)
        self.queue[SLOT] = self._slot & LOW_28_BITS

    def step(self, slot: int, feedback: int) -> Frame | None:
        self.catch_up(slot, feedback)
        self._awaits_feedback = True
        queue = self.queue
        if begin_slot(self.scheme.decide, self.memory, queue, arrivals(self.traffic)):
            return self._address, queue[DEADLINE] - lead_time(queue), head_packets(queue)
        return None

    def catch_up(self, slot: int, feedback: int) -> None:
        """Reach the start of `slot`. Feedback counts only if it is for the slot last decided."""
        if self._awaits_feedback and slot > self._slot:
            self._awaits_feedback = False
            self._slot += 1
            heard = as_heard(self.hearing, feedback if slot == self._slot else MISSED)
            end_slot(self.scheme.observe, self.memory, self.queue, self._address, heard)
        while self._slot < slot:
            skip_slot(self.scheme.observe, self.memory, self.queue, arrivals(self.traffic))
            self._slot += 1

    def finish(self, slot: int, feedback: int) -> None:
        """Stop at `slot`, or where the device leaves if that is sooner."""
        leaves_at = self.setup.leaves_at
        self.catch_up(min(slot, leaves_at), feedback if slot <= leaves_at else MISSED)

    def report(self) -> Report:
        return report_of(self.scheme, self.memory, self.queue)


def report_of(scheme: Scheme, memory: Any, queue: Words) -> Report:
    report: Report = dict(read_counters(queue))
    if head_packets(queue):
        report["head"] = [queue[DEADLINE] - lead_time(queue), head_packets(queue)]
    if hasattr(scheme, "describe"):
        learned = scheme.describe(memory)
        if len(learned.get("q_q16", ())) > MAX_REPORTED_STATES:
            del learned["q_q16"]
        report["learned"] = learned
    return report


class Station:
    """The devices of one process, each of which joins and leaves in its own time."""

    def __init__(self, devices: list[Device]) -> None:
        self.devices = devices
        self._present: list[Device] = []
        self._next_change = 0

    def step(self, slot: int, feedback: int) -> list[Frame]:
        if slot >= self._next_change:
            self._update_presence(slot, feedback)
        return [frame for device in self._present if (frame := device.step(slot, feedback))]

    def finish(self, slot: int, feedback: int) -> None:
        for device in self.devices:
            device.finish(slot, feedback)

    def _update_presence(self, slot: int, feedback: int) -> None:
        for device in self._present:
            if slot >= device.setup.leaves_at:
                device.finish(slot, feedback)
        self._present = [device for device in self.devices if device.setup.present_in(slot)]
        self._next_change = next_change([device.setup for device in self.devices], slot)


def next_change(setups: list[DeviceSetup], slot: int) -> int:
    """Return the first slot after this one at which one of the devices joins or leaves."""
    edges = (edge for setup in setups for edge in (setup.joins_at, setup.leaves_at))
    return min((edge for edge in edges if edge > slot), default=NEVER)
