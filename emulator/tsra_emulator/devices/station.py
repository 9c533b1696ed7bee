"""Devices that run in this process, driven by beacons."""

import heapq
from typing import Any, cast

from tsra_agent.deadline_queue import (
    AWAKE,
    RADIO,
    SLEEPS,
    SLOT,
    WAKEUPS,
    create_queue,
    head_of,
    read_counters,
)
from tsra_agent.feedback import MISSED
from tsra_agent.sleep import quiet_slots, sleep_through
from tsra_agent.slot import skip_slot
from tsra_agent.traffic import OFFERED, arrivals, create_traffic
from tsra_agent.words import LOW_28_BITS, Words, read_counter
from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.channel.rules import create_hearing
from tsra_emulator.devices.counters import Counting, Counts, counts_of
from tsra_emulator.devices.timetable import Timetable
from tsra_emulator.devices.turn import close_turn, frame_of, open_turn
from tsra_emulator.plan import NEVER, DeviceSetup, Report, Scheme, follows_calls

MAX_REPORTED_STATES = 4096
MAX_LISTED_WORDS = 256


class Device:
    """A beacon opens one slot and carries the feedback for the slot before it."""

    def __init__(self, setup: DeviceSetup, scheme: Scheme) -> None:
        self.setup = setup
        self.scheme = scheme
        self.guided = follows_calls(scheme)
        self.memory = scheme.create(setup.settings)
        self.queue = create_queue(setup.deadline, setup.joins_at, setup.sleep)
        self.traffic = create_traffic(setup.traffic_seed_words, setup.hazards_q28)
        self.hearing = create_hearing(setup)
        self.heard = MISSED  # the feedback with which the last slot with the radio on ended
        self.foreseeable = setup.sleep and not setup.hazards_q28[0]  # so quiet slots are skipped
        self._timetable = Timetable(setup.timetable)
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

    def step(self, beacon: Beacon) -> Frame | None:
        slot = beacon.slot
        self.catch_up(slot, beacon.feedback)
        self._awaits_feedback = True
        if slot >= self._timetable.next_slot:
            self.traffic[OFFERED] = self._timetable.take(slot)
        arrays = self.memory, self.queue, self.traffic, self.hearing
        sends = open_turn(self.scheme.decide, self.guided, *arrays, beacon.call)
        return self.frame() if sends else None

    def frame(self) -> Frame:
        return frame_of(self.guided, self.memory, self.queue, self._address)

    def catch_up(self, slot: int, feedback: int) -> None:
        """Reach the start of `slot`. Feedback counts only if it is for the slot last decided."""
        if self._awaits_feedback and slot > self._slot:
            self._awaits_feedback = False
            self._slot += 1
            feedback = feedback if slot == self._slot else MISSED
            heard = close_turn(
                self.scheme.observe, self.memory, self.queue, self.hearing, self._address, feedback
            )
            if self.queue[RADIO]:
                self.heard = heard
        while self._slot < slot:
            if self.foreseeable and (quiet := min(slot, self._quiet_until()) - self._slot) > 0:
                sleep_through(self.queue, quiet)
                self._slot += quiet
                continue
            self.traffic[OFFERED] = self._timetable.take(self._slot)
            skip_slot(self.scheme.observe, self.memory, self.queue, arrivals(self.traffic))
            self._slot += 1

    def next_step(self) -> int:
        """After a step, return the next slot in which a foreseeable device needs one."""
        if self.queue[RADIO]:
            return self._slot + 1
        self.catch_up(self._slot + 1, MISSED)
        return self._quiet_until()

    def finish(self, slot: int, feedback: int) -> None:
        """Stop at `slot`, or where the device leaves if that is sooner."""
        leaves_at = self.setup.leaves_at
        self.catch_up(min(slot, leaves_at), feedback if slot <= leaves_at else MISSED)

    def counts_at(self, slot: int, feedback: int) -> Counts | None:
        """Reach the start of a slot and count there, if the device lives to see it."""
        if not self._slot <= slot < self.setup.leaves_at:
            return None
        self.catch_up(slot, feedback)
        return counts_of(self._address, self.queue)

    def report(self) -> Report:
        return report_of(self.scheme, self.memory, self.queue)

    def _quiet_until(self) -> int:
        return min(self._timetable.next_slot, self._slot + quiet_slots(self.queue))


def report_of(scheme: Scheme, memory: Any, queue: Words) -> Report:
    report: Report = dict(read_counters(queue))
    if head := head_of(queue):
        report["head"] = list(head)
    if queue[SLEEPS]:
        report |= {"awake": read_counter(queue, AWAKE), "wakeups": read_counter(queue, WAKEUPS)}
    if hasattr(scheme, "describe"):
        learned = scheme.describe(memory)
        if len(learned.get("q_q16", ())) > MAX_REPORTED_STATES:
            del learned["q_q16"]
        report["learned"] = learned
    return report


class Station:
    """The devices of one process, each of which joins and leaves in its own time."""

    def __init__(self, devices: list[Device], counting: Counting | None = None) -> None:
        self.devices = devices
        self._counting = counting or Counting()
        self._next_count = self._counting.slots.after(0)
        self._unforeseeable = [device for device in devices if not device.foreseeable]
        self._steady: list[Device] = []  # those of them that are present, stepped in every slot
        # A heap of the rest, by their next step.
        self._agenda = sorted(
            (d.setup.joins_at, d.setup.address, d) for d in devices if d.foreseeable
        )
        self._next_change = 0

    def start_at(self, slot: int) -> None:
        """Come to life in a run that may be under way."""
        self._next_count = self._counting.slots.after(max(0, slot - 1))
        for device in self.devices:
            device.start_at(slot)

    def step(self, beacon: Beacon) -> list[Frame]:
        slot = beacon.slot
        if slot >= self._next_count:
            self._count(slot, beacon.feedback)
        if slot >= self._next_change:
            self._update_presence(slot, beacon.feedback)
        frames = []
        for device in self._steady:
            if frame := device.step(beacon):
                frames.append(frame)
        while self._agenda and self._agenda[0][0] <= slot:
            _, address, device = self._agenda[0]
            if slot >= device.setup.leaves_at:
                device.finish(slot, beacon.feedback)
                heapq.heappop(self._agenda)
                continue
            if frame := device.step(beacon):
                frames.append(frame)
            heapq.heapreplace(self._agenda, (device.next_step(), address, device))
        return frames

    def finish(self, slot: int, feedback: int) -> None:
        self._count(slot - 1, MISSED)
        for device in self.devices:
            device.finish(slot, feedback)

    def reports(self) -> dict[int, Report]:
        return {device.setup.address: device.report() for device in self.devices}

    def _count(self, slot: int, feedback: int) -> None:
        """Give the counts that are due by this slot, those of missed slots too."""
        while (due := self._next_count) <= slot:
            heard = feedback if due == slot else MISSED
            if counts := [c for device in self.devices if (c := device.counts_at(due, heard))]:
                self._counting.send(due, counts)
            self._next_count = self._counting.slots.after(due)

    def _update_presence(self, slot: int, feedback: int) -> None:
        for device in self._steady:
            if slot >= device.setup.leaves_at:
                device.finish(slot, feedback)
        self._steady = [d for d in self._unforeseeable if d.setup.present_in(slot)]
        self._next_change = next_change([device.setup for device in self._unforeseeable], slot)


def next_change(setups: list[DeviceSetup], slot: int) -> int:
    """Return the first slot after this one at which one of the devices joins or leaves."""
    edges = (edge for setup in setups for edge in (setup.joins_at, setup.leaves_at))
    return min((edge for edge in edges if edge > slot), default=NEVER)
