"""The figures of a run that is still going, from each device's latest counts."""

import numpy as np

from tsra_emulator.channel.trace import Chunk
from tsra_host.analysis.fair_share import FairShares
from tsra_host.analysis.metrics import Metrics, Row
from tsra_host.analysis.radio import Tellings
from tsra_host.analysis.tally import DelayCounts, Tally
from tsra_host.analysis.window import Column, Totals, Window, slots_present, window_between
from tsra_host.records.entries import entries_of
from tsra_host.records.events import Counts
from tsra_host.records.reader import EventTail, Record


class LiveMetrics:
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
        figures = Metrics(self._scenario, window, FairShares(self._scenario, window).served)
        devices = zip(self._scenario.devices, figures.of_devices(), strict=True)
        entries = figures.of_entries(self._entries, self._delays)
        return entries, [row | {"name": device.name} for device, row in devices]

    def _window(self) -> Window:
        scenario = self._scenario
        counted = slots_present(scenario, self._counted_at)
        # The trace is a little ahead of the counts, or behind them.
        share = counted / np.maximum(slots_present(scenario, self.whole.slots), 1)
        totals = Totals(counted, self.whole.transmissions * share, *self._counts.astype(np.float64))
        slots = range(int(self._counted_at.max()))
        return window_between(scenario, slots, Totals.filled(len(counted), 0), totals)


class RadioLiveMetrics(LiveMetrics):
    """On the radio, each device's counts reach as far as its last frame that was heard."""

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self.tellings = Tellings(record.scenario)

    @property
    def is_counted(self) -> bool:
        return bool(self.tellings.last)

    def read_counts(self) -> None:
        self.tellings.add(self._events.new_events())

    def on_time(self) -> float | None:
        window = self._window()
        packets = np.nansum(window.packets)
        return float(window.delivered.sum() / packets) if packets else None

    def powers(self) -> Column:
        window = self._window()
        return window.all_transmissions / max(1, window.slots)

    def _window(self) -> Window:
        return self.tellings.window(self.whole.slots)
