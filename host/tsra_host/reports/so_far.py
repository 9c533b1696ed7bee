"""The figures of a run that is still going, from each device's latest counts."""

import numpy as np

from tsra_emulator.trace import Chunk
from tsra_host.records.entries import entries_of
from tsra_host.records.events import Counts
from tsra_host.records.figures import Figures, Row
from tsra_host.records.radio import Tellings
from tsra_host.records.reader import EventTail, Record
from tsra_host.records.service import Service
from tsra_host.records.tally import DelayCounts, Tally
from tsra_host.records.window import Window


class SoFar:
    def __init__(self, record: Record) -> None:
        self._scenario = record.scenario
        self._entries = entries_of(record.scenario)
        self._events = EventTail(record)
        devices = len(record.scenario.devices)
        self.whole = Tally(devices)
        self._delays = DelayCounts(self._entries)
        self._counted_at = np.zeros(devices, np.int64)
        self._counts = np.zeros((4, devices), np.int64)

    @property
    def is_counted(self) -> bool:
        return bool(self._counted_at.any())

    def add(self, chunk: Chunk) -> None:
        self.whole.add(chunk)
        self._delays.add(chunk)

    def read_counts(self) -> None:
        for event in self._events.new_events():
            if isinstance(event, Counts):
                self._counted_at[event.addresses] = event.slot
                columns = event.delivered, event.lost, event.awake, event.wakeups
                self._counts[:, event.addresses] = columns

    def on_time(self) -> float | None:
        delivered, lost = self._counts[:2].sum(axis=1).tolist()
        return delivered / (delivered + lost) if delivered + lost else None

    def rows(self) -> tuple[list[Row], list[Row]]:
        """Return the entries and the devices, with the keys that the window has in a summary."""
        window = self._window()
        figures = Figures(self._scenario, window, Service(self._scenario, window).served)
        devices = zip(self._scenario.devices, figures.of_devices(), strict=True)
        entries = figures.of_entries(self._entries, self._delays)
        return entries, [row | {"name": device.name} for device, row in devices]

    def _window(self) -> Window:
        devices = self._scenario.devices
        ends = self._counted_at.tolist()
        counted = np.array([d.slots_present(0, end) for d, end in zip(devices, ends, strict=True)])
        traced = np.array([device.slots_present(0, self.whole.slots) for device in devices])
        sleeps = np.array([device.sleep for device in devices])
        lost, awake, wakeups = self._counts[1:].astype(np.float64)
        return Window(
            first_slot=0,
            end_slot=max(ends),
            presence=counted,
            # The trace is a little ahead of the counts, or behind them.
            transmissions=self.whole.transmissions * (counted / np.maximum(traced, 1)),
            delivered=self._counts[0],
            lost=lost,
            awake=np.where(sleeps, awake, counted),
            wakeups=wakeups,
            lost_in_run=lost,
        )


class RadioSoFar(SoFar):
    """On the radio, each device's counts reach as far as its last frame that was heard."""

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self.tellings = Tellings(record.scenario)

    @property
    def is_counted(self) -> bool:
        return self.tellings.any_told

    def read_counts(self) -> None:
        self.tellings.add(self._events.new_events())

    def on_time(self) -> float | None:
        window = self._window()
        packets = np.nansum(window.packets)
        return float(window.delivered.sum() / packets) if packets else None

    def _window(self) -> Window:
        return self.tellings.window(self.whole.slots)
