"""A device that runs on a board. It behaves as `tsra_emulator.devices.station.Device` does.

A twin on the host lives through the same slots. It settles what the board hears, and gives the
counts in mid-run, which would take many slots to read over the serial line. Every frame and the
final report are the board's own.
"""

import itertools
import statistics
import time
from array import array
from typing import Any

from tsra_agent.calls import (
    CALL,
    HINT,
    NO_HINT,
    THIS_SLOT,
    call_to,
)
from tsra_agent.deadline_queue import SLOT
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_agent.words import LOW_28_BITS, Words, read_counter, zeros
from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.devices.counters import Counting
from tsra_emulator.devices.station import Device, Station, report_of
from tsra_emulator.devices.timetable import Timetable
from tsra_emulator.plan import DeviceSetup, Report
from tsra_firmware import wire
from tsra_host.boards.cable.line import BoardFailed, BoardLost, Line
from tsra_host.boards.cable.loading import Unfit, load_scheme_on
from tsra_host.schemes.table import load_scheme

REHEARSED_SLOTS = 24
MOST_SKIPPED_AT_ONCE = 32  # a slow board must still answer well within the line's patience


class Board:
    def __init__(self, line: Line, setup: DeviceSetup, real_time: bool = False) -> None:
        """Restart the firmware if it has been used, and hand it the device. Raises BadInput."""
        self.line = line
        self.setup = setup
        self._scheme = load_scheme(setup.scheme)
        self._slot = self._call = self._decisions = 0
        load_scheme_on(line, setup.scheme)
        self.platform = self._platform()
        self._write_word(wire.STATUS, wire.REAL_TIME, real_time)

        understudy = Device(_for_rehearsal(setup), self._scheme)
        self._lengths = [wire.STATUS_WORDS, *map(len, _arrays_of(understudy))]
        self._allocate()
        self._begin_as(understudy, [zeros(length) for length in self._lengths[1:]])
        self.round_trip_s = self._rehearse()
        self._begin_as(Device(setup, self._scheme), _arrays_of(understudy))

    def start_at(self, slot: int, counting: Counting | None = None) -> None:
        self._station = Station([self._twin], counting)
        self._station.start_at(slot)
        if slot > self._slot:
            self._slot = slot
            self._write_word(wire.QUEUE, SLOT, slot & LOW_28_BITS)

    def step(self, beacon: Beacon) -> Frame | None:
        self._station.step(beacon)
        return self._decide(beacon.slot)

    def finish(self, slot: int, feedback: int) -> None:
        self._station.finish(slot, feedback)
        if min(slot, self.setup.leaves_at) > self._slot:
            self._reach(min(slot, self.setup.leaves_at), wire.CLOSE)

    def free_heap(self) -> int:
        return self._ask(wire.FREE_HEAP)

    def report(self, within_s: float = float("inf")) -> Report:
        """Read the board's own account. What it learned is left out if that takes too long."""
        give_up_at = time.monotonic() + within_s
        status, queue = self._read_array(wire.STATUS), self._read_array(wire.QUEUE)
        facts: dict[str, Any] = {
            "platform": self.platform,
            "port": self.line.device,
            "free_heap_bytes": self.free_heap(),
            "decision_us": round(read_counter(status, wire.TOTAL_US) / max(1, self._decisions)),
            "longest_decision_us": status[wire.LONGEST_US],
            "round_trip_ms": round(self.round_trip_s * 1000, 2),
            "retries": self.line.retries,
        }
        memory = self._read_array(wire.MEMORY, give_up_at)
        missing = self._lengths[wire.MEMORY] - len(memory)
        report = report_of(self._scheme, memory + zeros(missing), queue)
        if missing:
            report.pop("learned", None)
            facts["table"] = "not read for lack of time (raise timeout_s)"
        return {**report, "board": facts}

    def _decide(self, slot: int) -> Frame | None:
        if self.setup.guided and self._twin.memory[CALL] != self._call:
            self._call = self._twin.memory[CALL]
            self._write_word(wire.MEMORY, CALL, self._call)
        packet = self._reach(slot, wire.STEP)
        self._slot_open = True
        self._decisions += 1
        if not packet:
            return None
        age, tag = divmod(packet, 1 << wire.HALF_BITS)
        hint = self._ask(wire.READ, _place(wire.MEMORY, HINT)) if self.setup.guided else NO_HINT
        return Frame(self.setup.address, age, tag, hint)

    def _reach(self, slot: int, kind: int) -> int:
        """Follow the twin to the start of a slot, stopping wherever the timetable has packets."""
        if self._slot_open:
            self._slot_open = False
            self._slot += 1
        offered = 0
        while True:
            next_packets = max(self._slot, self._timetable.next_slot)
            skipped = 0 if offered else min(slot, next_packets) - self._slot
            skipped = min(skipped, MOST_SKIPPED_AT_ONCE)
            self._slot += skipped
            offered += self._timetable.take(self._slot)
            part = min(offered, wire.MOST_OFFERED)
            offered -= part
            value = part << wire.OFFERED_SHIFT | skipped << wire.HALF_BITS
            value |= self._twin.heard - MISSED
            if self._slot == slot and not offered:
                return self._ask(kind, value)
            self._ask(wire.CLOSE, value)

    def _ask(self, kind: int, value: int = 0) -> int:
        try:
            return self.line.ask(kind, value)
        except BoardFailed:
            if not self.line.ask(wire.READ, wire.SCHEME_KEY):
                raise BoardLost("restarted, and lost what it had learned") from None
            raise

    def _platform(self) -> str:
        codes = (self._ask(wire.PLATFORM, index) for index in itertools.count())
        return "".join(map(chr, itertools.takewhile(bool, codes)))

    def _allocate(self) -> None:
        free_bytes = self.free_heap()
        try:
            for length in self._lengths[1:]:
                self._ask(wire.ALLOCATE, length)
        except BoardFailed as error:
            raise Unfit(
                f"{self.setup.scheme} with deadline {self.setup.deadline} needs"
                f" {4 * sum(self._lengths[1:]):,} bytes for its table and its queue, and the board"
                f" on {self.line.device} has {free_bytes:,} free, in smaller pieces; shorten the"
                " deadline, or use a board with more memory"
            ) from error

    def _begin_as(self, device: Device, present: list[Words]) -> None:
        """Make the board a copy of a new device. `present` is what its arrays hold now."""
        self._write_arrays(present, _arrays_of(device))
        self._write_word(wire.STATUS, wire.ADDRESS, self.setup.address)
        for index in range(wire.LONGEST_US, wire.STATUS_WORDS):
            self._write_word(wire.STATUS, index, 0)
        self._twin, self._station = device, Station([device])
        self._timetable = Timetable(device.setup.timetable)
        self._slot = self.setup.joins_at
        self._slot_open = False
        self._call = self._decisions = self.line.retries = 0

    def _rehearse(self) -> float:
        """Play some slots on the board and on the host. Return a slot's usual round trip."""
        address, first = self.setup.address, self.setup.joins_at
        feedbacks = (SILENCE, NACK, address, address ^ 1, MISSED)
        slots = [*range(first, first + REHEARSED_SLOTS), first + REHEARSED_SLOTS + 1]
        cannot = f"the board on {self.line.device} cannot run {self.setup.scheme}"
        round_trips = []
        try:
            for slot in slots:
                call = call_to(address) if slot % 3 else THIS_SLOT
                expected = self._twin.step(Beacon(slot, feedbacks[slot % len(feedbacks)], call))
                started = time.perf_counter()
                frame = self._decide(slot)
                round_trips.append(time.perf_counter() - started)
                if frame != expected:
                    raise Unfit(f"{cannot}: it decides otherwise than the host does")
            self._twin.catch_up(slots[-1] + 1, SILENCE)
            self._reach(slots[-1] + 1, wire.CLOSE)
        except BoardFailed as error:
            raise Unfit(f"{cannot}: it raised {error}; {failure_hint(error)}") from error
        return statistics.median(round_trips)

    def _write_arrays(self, present: list[Words], wanted: list[Words]) -> None:
        for number, (old, new) in enumerate(zip(present, wanted, strict=True), wire.QUEUE):
            cursor = None
            for index in (index for index in range(len(new)) if old[index] != new[index]):
                if index != cursor:
                    self._ask(wire.SEEK, _place(number, index))
                self._ask(wire.WRITE, new[index])
                cursor = index + 1

    def _write_word(self, number: int, index: int, word: int) -> None:
        self._ask(wire.SEEK, _place(number, index))
        self._ask(wire.WRITE, word)

    def _read_array(self, number: int, give_up_at: float = float("inf")) -> Words:
        words = array("i")
        while len(words) < self._lengths[number] and time.monotonic() < give_up_at:
            words.append(self._ask(wire.READ, _place(number, len(words))))
        return words


def failure_hint(error: BoardFailed) -> str:
    if "MemoryError" in str(error):
        return "the heap is locked while slots run, so a scheme must not allocate"
    return "see the scheme's source"


def _for_rehearsal(setup: DeviceSetup) -> DeviceSetup:
    """Give the device packets soon, or a sleeper's scheme might never be called."""
    packets = {"kind": "log", "start": 0, "slots": [setup.joins_at + n for n in (0, 1, 7, 15)]}
    return setup._replace(feedback_loss_q28=0, timetable=[packets])


def _place(number: int, index: int) -> int:
    return number << wire.INDEX_BITS | index


def _arrays_of(device: Device) -> list[Words]:
    return [device.queue, device.traffic, device.memory]
