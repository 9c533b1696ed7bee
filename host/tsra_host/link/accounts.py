"""Follows one device from frame to frame: what is new, what was lost, and its counters."""

from typing import NamedTuple

from msgspec import Struct

from tsra_firmware.link import frames
from tsra_host.analysis.silence import overdue_packets
from tsra_host.link.keys import Flash
from tsra_host.link.lines import WRAP, Frame
from tsra_host.link.values import Reported, unpack
from tsra_host.scenario.model import Device
from tsra_host.scenario.sections.radio import value_bytes

COUNTERS = {
    "transmissions": frames.SENT,
    "withheld": frames.WITHHELD,
    "awake": frames.AWAKE_SLOTS,
    "wakeups": frames.WAKEUPS,
    "missed_beacons": frames.MISSED_BEACONS,
    "ignored": frames.REJECTED,
    "radio_faults": frames.RADIO_FAULTS,
}


class Packet(NamedTuple):
    values: dict[str, Reported] | None  # None in a packet that only tells of a start
    error: str | None
    lost_before: int

    def is_reading(self, device: Device | None) -> bool:
        """Without a program, a packet has no values and is a reading all the same."""
        return self.values is not None or (device is not None and not device.program)


class News(NamedTuple):
    """What a frame adds."""

    packet: Packet | None  # None if it has come before
    has_restarted: bool
    counts: dict[str, int]  # with `counted`, the slots that they cover


class Account(Struct):
    generation: int = 0
    boot: int = 0
    packet: int = -1
    epoch: int = 0  # this and the next are the last frame's
    slot: int = 0
    done: int = 0
    tag: int = 0  # of the last command that was offered
    presumed: int = 0  # lost in its present silence
    counters: tuple[int, ...] | None = None
    uncounted_slots: int = 0  # since they came
    battery_volts: float | None = None

    def has_seen(self, frame: Frame) -> bool:
        """The gateway tells of a frame again if it did not hear that it was stored."""
        return frame.epoch == self.epoch and frame.slot <= self.slot

    def next_tag(self) -> int:
        """It differs from whichever one the device may remember."""
        self.tag = self.tag % frames.MOST_COMMAND_ID + 1
        return self.next_tag() if self.tag == self.done & frames.MOST_COMMAND_ID else self.tag

    def presume(self, device: Device, silent_slots: int) -> int:
        """Return how many more packets its silence makes lost."""
        more = max(0, overdue_packets(device, silent_slots) - self.presumed)
        self.presumed += more
        return more

    def add(self, frame: Frame, flash: Flash, silent_slots: int, rate: float) -> News:
        """`rate` is its packets a slot, which bounds the losses before it was first heard."""
        is_first = not self.generation
        has_restarted = (frame.generation, frame.boot) != (self.generation, self.boot)
        if has_restarted:
            self.packet, self.counters = -1, None
        gap = (frame.packet - self.packet - 1) % WRAP
        if is_first:
            gap = min(gap, int(rate * silent_slots))
        packet = None
        if frame.packet != self.packet:
            packet = Packet(*_contents(frame, flash), max(0, gap - self.presumed))
        self.generation, self.boot, self.packet = frame.generation, frame.boot, frame.packet
        self.epoch, self.slot, self.done = frame.epoch, frame.slot, frame.done or 0
        self.presumed = 0
        self.uncounted_slots += silent_slots
        return News(packet, has_restarted and not is_first, self._counts(frame.counters))

    def _counts(self, counters: tuple[int, ...] | None) -> dict[str, int]:
        if not counters:
            return {}
        before, slots = self.counters, self.uncounted_slots
        self.counters, self.uncounted_slots = counters, 0
        self.battery_volts = counters[frames.BATTERY_MV] / 1000 or None
        if not before:
            return {}
        counts = {name: (counters[at] - before[at]) % WRAP for name, at in COUNTERS.items()}
        return counts | {"counted": slots}


def _contents(frame: Frame, flash: Flash) -> tuple[dict[str, Reported] | None, str | None]:
    """Always under the layout that this very board was given."""
    size = value_bytes(flash.values) if frame.has_values else 0
    values = unpack(flash.values, frame.rest[:size]) if frame.has_values else None
    return values, frame.rest[size:].decode("utf-8", "replace") or None
