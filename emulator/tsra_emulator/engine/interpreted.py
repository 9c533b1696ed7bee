"""The same slots under CPython, for fleets with a scheme that Numba cannot compile."""

import time
from typing import Any

from tsra_emulator.channel.access_point import AccessPoint, report_event
from tsra_emulator.channel.beliefs import belief_events
from tsra_emulator.channel.trace import Chunk
from tsra_emulator.devices.counters import Counting, Counts, CountSlots, counts_event
from tsra_emulator.devices.station import Device, Station
from tsra_emulator.plan import Plan, Scheme

CHUNK_S = 0.1


class InterpretedEngine:
    def __init__(self, plan: Plan, schemes: list[Scheme]) -> None:
        self._plan = plan
        self._crash: Exception | None = None
        self._access_point = AccessPoint(plan)
        self._events: list[dict[str, Any]] = []
        self._station = Station(
            [Device(setup, scheme) for setup, scheme in zip(plan.devices, schemes, strict=True)],
            Counting(CountSlots(plan.count_at), self._note_counts),
        )

    @property
    def slot(self) -> int:
        return self._access_point.slot

    def advance(self) -> Chunk:
        """Run some more slots, for about a tenth of a second.

        If a scheme raises, the slots before that are returned, and the next call raises.
        """
        if self._crash:
            raise self._crash
        referee = self._access_point
        until = time.monotonic() + CHUNK_S
        try:
            while referee.slot < self._plan.slots and time.monotonic() < until:
                referee.close_slot(self._station.step(referee.beacon))
        except Exception as error:
            self._crash = error
        return referee.take_chunk()

    def finish(self) -> list[dict[str, Any]]:
        """Return the counts at the window's start, and each device's report, as events."""
        referee = self._access_point
        self._station.finish(referee.slot, referee.beacon.feedback)
        self._events += belief_events(referee.gateway, referee.slot)
        return self._events + [
            report_event(
                referee.channel,
                min(referee.slot, device.setup.leaves_at),
                device.setup.address,
                device.report(),
            )
            for device in self._station.devices
        ]

    def _note_counts(self, slot: int, counts: list[Counts]) -> None:
        self._events.append(counts_event(self._access_point.channel, slot, counts))
