"""The fast engine: lays devices out in memory and feeds them to the compiled kernel."""

from array import array
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_agent.words import Words
from tsra_emulator.access_point import report_event
from tsra_emulator.channel import create_channel
from tsra_emulator.engine import kernel
from tsra_emulator.plan import Plan, Scheme
from tsra_emulator.station import Device, next_change, report_of
from tsra_emulator.trace import Chunk

CHUNK_DEVICE_SLOTS = 1 << 21
CHUNK_SLOTS = 1 << 16  # keeps a small fleet's columns in the processor's cache


class CompiledEngine:
    """Runs schemes that declare INTEGER."""

    def __init__(self, plan: Plan, schemes: list[Scheme]) -> None:
        self.slot = 0
        self._plan = plan
        self._schemes = schemes
        self._channel = create_channel(plan)
        self._pool = array("i", bytes(kernel.ROW_BYTES * len(schemes)))
        self._spans = [
            self._lay_out(Device(setup, scheme))
            for setup, scheme in zip(plan.devices, schemes, strict=True)
        ]
        self._table = self._pool.buffer_info()[0]
        self._chunk_slots = max(1, min(CHUNK_SLOTS, CHUNK_DEVICE_SLOTS // len(schemes)))
        self._senders = np.empty(self._chunk_slots * len(schemes) + 1, np.int32)
        self._regroup()

    def advance(self) -> Chunk:
        """Run some more slots, for a few hundredths of a second."""
        if self.slot >= self._next_change:
            self._regroup()
        slots = min(self._chunk_slots, min(self._next_change, self._plan.slots) - self.slot)
        outcomes = np.empty(slots, np.uint8)
        counts, winners, delays = (np.empty(slots, np.uint16) for _ in range(3))
        sent, won = kernel.compiled_run_slots()(
            self._groups,
            self._table,
            self._channel.buffer_info()[0],
            self.slot,
            outcomes,
            counts,
            self._senders.ctypes.data,
            winners,
            delays,
        )
        senders = self._senders[:sent].astype(np.uint16)
        chunk = Chunk(self.slot, outcomes, counts, senders, winners[:won], delays[:won])
        self.slot += slots
        return chunk

    def finish(self) -> list[dict[str, Any]]:
        """Return each device's report event."""
        events = []
        for setup, scheme in zip(self._plan.devices, self._schemes, strict=True):
            memory, queue = (self._pool[span] for span in self._spans[setup.address])
            report = report_of(scheme, memory, queue)
            slot = min(self.slot, setup.leaves_at)
            events.append(report_event(self._channel, slot, setup.address, report))
        return events

    def _lay_out(self, device: Device) -> tuple[slice, slice]:
        row = device.setup.address * kernel.ROW_WORDS
        self._pool[row + kernel.ADDRESS] = device.setup.address

        def place(column: int, words: Words) -> slice:
            start = len(self._pool)
            self._pool[row + column] = (start - row) * self._pool.itemsize
            self._pool.extend(words)
            return slice(start, len(self._pool))

        place(kernel.HEARING, device.hearing)
        place(kernel.TRAFFIC, device.traffic)
        return place(kernel.MEMORY, device.memory), place(kernel.QUEUE, device.queue)

    def _regroup(self) -> None:
        """Find the runs of neighbouring devices that are present and share a scheme."""
        devices = self._plan.devices
        groups = []
        for scheme, run in groupby(
            devices, lambda d: self._schemes[d.address] if d.present_in(self.slot) else None
        ):
            addresses = [device.address for device in run]
            if scheme is not None:
                rows = self._table + addresses[0] * kernel.ROW_BYTES
                groups.append((kernel.compiled_step(scheme).address, rows, len(addresses)))
        self._groups: NDArray[np.int64] = np.array(groups, np.int64).reshape(-1, 3)
        self._next_change = next_change(devices, self.slot)
