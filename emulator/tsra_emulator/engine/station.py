"""A worker's devices in compiled code. For lockstep, where no beacon is ever missed."""

from array import array

from tsra_agent.feedback import MISSED
from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.devices.counters import Counting
from tsra_emulator.engine import kernel, layout
from tsra_emulator.engine.fleet import Fleet, address_of
from tsra_emulator.engine.layout import CLOSE_SLOT, OPEN_SLOT
from tsra_emulator.plan import DeviceSetup, Report, Scheme


class CompiledStation:
    """Stands in for `tsra_emulator.devices.station.Station`, with schemes that declare INTEGER."""

    def __init__(
        self, setups: list[DeviceSetup], schemes: list[Scheme], counting: Counting | None = None
    ) -> None:
        self._fleet = Fleet(setups, schemes)
        self._counting = counting or Counting()
        self._take_frames = kernel.compiled_take_frames().ctypes
        self._senders = array("i", bytes(4 * (len(setups) + 1)))
        self._frames = array("i", bytes(4 * kernel.FRAME_WORDS * len(setups)))
        self._buffers = address_of(self._senders), address_of(self._frames)
        self._closing = 0  # CLOSE_SLOT while a slot is open
        self.start_at(0)

    def start_at(self, slot: int) -> None:
        self._slot = slot
        self._next_count = self._counting.slots.after(max(0, slot - 1))

    def step(self, beacon: Beacon) -> list[Frame]:
        slot, feedback = beacon.slot, beacon.feedback
        if slot != self._slot:
            raise ValueError(f"slot {slot} came in place of {self._slot}, and this is lockstep")
        fleet = self._fleet
        if slot >= fleet.next_change:
            self.finish(slot, feedback)
            fleet.regroup(slot)
        if slot == self._next_count:
            self.finish(slot, feedback)
            self._next_count = self._counting.slots.after(slot)
            if counts := fleet.counts(slot):
                self._counting.send(slot, counts)
        fleet.header[layout.CALL] = beacon.call
        phases = self._closing | OPEN_SLOT
        count = self._take_frames(fleet.header_at, slot, feedback, phases, *self._buffers)
        self._slot, self._closing = slot + 1, CLOSE_SLOT
        words = iter(self._frames[: kernel.FRAME_WORDS * count])
        return list(map(Frame, *[words] * kernel.FRAME_WORDS))

    def finish(self, slot: int, feedback: int) -> None:
        """Close the open slot. A run that fails in it ends without its feedback."""
        if self._closing and slot >= self._slot:
            heard = feedback if slot == self._slot else MISSED
            self._take_frames(self._fleet.header_at, slot, heard, CLOSE_SLOT, *self._buffers)
            self._closing = 0

    def reports(self) -> dict[int, Report]:
        return self._fleet.reports()
