"""The fast engine: a whole run, channel and all, in the compiled kernel."""

from typing import Any

import numpy as np

from tsra_agent.gateway.policy import create_gateway, next_call
from tsra_emulator.channel.access_point import report_event
from tsra_emulator.channel.beliefs import belief_events
from tsra_emulator.channel.rules import create_channel
from tsra_emulator.channel.trace import MOST_PACKED_SLOTS, Chunk
from tsra_emulator.devices.counters import CountSlots, counts_event
from tsra_emulator.engine import kernel, layout
from tsra_emulator.engine.fleet import Fleet, address_of
from tsra_emulator.plan import Plan, Scheme

CHUNK_DEVICE_SLOTS = 1 << 21
CHUNK_ROWS = 1 << 16  # keeps a small fleet's columns in the processor's cache


class CompiledEngine:
    """Runs schemes that declare INTEGER."""

    def __init__(self, plan: Plan, schemes: list[Scheme]) -> None:
        self.slot = 0
        self._plan = plan
        self._channel = create_channel(plan)
        self._fleet = Fleet(plan.devices, schemes)
        self._gateway = create_gateway(len(plan.devices)) if plan.has_calls else None
        if self._gateway:
            header = self._fleet.header
            header[layout.CALL] = next_call(self._gateway, 0)
            header[layout.GATEWAY_AT] = address_of(self._gateway)
            header[layout.TELL_GATEWAY_AT] = kernel.compiled_tell_gateway().address
        self._run_slots = kernel.compiled_run_slots().ctypes
        self._senders = np.empty(CHUNK_DEVICE_SLOTS + len(schemes) + 1, np.int32)
        self._spans = np.empty(CHUNK_ROWS, np.int32)
        self._events: list[dict[str, Any]] = []

    def advance(self) -> Chunk:
        """Run some more slots, for a few hundredths of a second. Idle ones come packed."""
        plan, fleet, first_slot = self._plan, self._fleet, self.slot
        if first_slot >= fleet.next_change:
            fleet.regroup(first_slot)
        if 0 < first_slot == plan.count_at and (counted := fleet.counts(first_slot)):
            self._events.append(counts_event(self._channel, first_slot, counted))
        end_slot = min(fleet.next_change, CountSlots(plan.count_at).after(first_slot), plan.slots)
        most_slots = min(MOST_PACKED_SLOTS, end_slot - first_slot)
        most_rows = min(CHUNK_ROWS, most_slots)
        outcomes = np.empty(most_rows, np.uint8)
        counts, winners, delays = (np.empty(most_rows, np.uint16) for _ in range(3))
        calls = np.empty(most_rows if self._gateway else 0, np.int32)
        buffers = outcomes, counts, self._senders, winners, delays, calls, self._spans
        slots = self._run_slots(
            fleet.header_at,
            address_of(self._channel),
            first_slot,
            most_slots,
            most_rows,
            CHUNK_DEVICE_SLOTS,
            *(c.ctypes.data for c in buffers),
        )
        self.slot += slots
        sent, won = fleet.header[layout.SENT], fleet.header[layout.WON]
        senders = self._senders[:sent].astype(np.uint16)
        rows = fleet.header[layout.ROWS_FILLED]
        columns = outcomes[:rows], counts[:rows], senders, winners[:won], delays[:won]
        spans = self._spans[: rows if rows < slots else 0].copy()
        return Chunk(first_slot, *columns, calls=calls[:rows], spans=spans)

    def finish(self) -> list[dict[str, Any]]:
        """Return the counts at the window's start, and each device's report, as events."""
        devices = self._plan.devices
        self._events += belief_events(self._gateway, self.slot)
        return self._events + [
            report_event(self._channel, min(self.slot, devices[address].leaves_at), address, report)
            for address, report in self._fleet.reports().items()
        ]
