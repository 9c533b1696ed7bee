"""The window's figures for groups of neighbouring devices: one device, an entry or the fleet."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.analysis.energy import estimate_energy
from tsra_host.analysis.tally import DelayCounts, delay_percentiles
from tsra_host.analysis.window import Column, Window
from tsra_host.records.entries import Entry
from tsra_host.scenario.model import Scenario

Row = dict[str, Any]


class Metrics:
    def __init__(self, scenario: Scenario, window: Window, served: NDArray[np.bool_]) -> None:
        self._scenario = scenario
        self._window = window
        self._served = served
        self.estimates: dict[int, Row | None] = {}  # by address, for devices with currents
        # For the least of a group: infinity where there is no figure, and NaN where it is unknown.
        self._days = np.full(len(scenario.devices), np.inf)
        self._on_time = np.where(
            window.packets == 0, np.inf, _ratio(window.delivered, window.packets)
        )
        self._estimate_energy()

    def of_devices(self) -> list[Row]:
        window = self._window
        return _rows(
            on_time=_known(self._on_time),
            awake=_known(_ratio(window.awake, window.presence)),
            window_packets=_known(window.packets, int),
            window_lost=_known(window.lost, int),
        )

    def of_entries(self, entries: Sequence[Entry], delays: DelayCounts) -> list[Row]:
        rows = self.of_groups([entry.addresses.start for entry in entries])
        told_apart = len(delays.counts) == len(entries)
        histograms = delays.counts if told_apart else np.zeros((len(entries), 1), np.int64)
        return [
            {
                "name": entry.name,
                "scheme": self._scenario.devices[entry.addresses.start].scheme,
                "count": len(entry.addresses),
                **row,
                **delay_percentiles(histogram),
            }
            for entry, row, histogram in zip(entries, rows, histograms, strict=True)
        ]

    def of_groups(self, starts: Sequence[int]) -> list[Row]:
        """Each group runs from its start to the next group's."""
        window, present = self._window, self._window.presence > 0

        def total(column: NDArray[Any]) -> Column:
            return np.add.reduceat(column, starts, dtype=np.float64)

        def least(column: Column) -> Column:
            with np.errstate(invalid="ignore"):
                return np.minimum.reduceat(column, starts)

        packets, delivered = total(window.packets), total(window.delivered)
        transmissions = total(window.transmissions)
        return _rows(
            throughput=_known(delivered / max(1, window.slots)),
            power=_known(total(window.all_transmissions) / max(1, window.slots)),
            served=_known(_ratio(total(self._served & present), total(present))),
            on_time=_known(_ratio(delivered, packets)),
            worst_on_time=_known(least(self._on_time)),
            transmissions_per_packet=_known(_ratio(transmissions, packets)),
            awake=_known(_ratio(total(window.awake), total(window.presence))),
            worst_battery_days=_known(least(self._days)),
            window_packets=_known(packets, int),
            window_lost=_known(total(window.lost), int),
        )

    def _estimate_energy(self) -> None:
        scenario, window = self._scenario, self._window
        counts = zip(
            window.presence.tolist(),
            _known(window.transmissions, float),
            window.delivered.tolist(),
            _known(window.awake, int),
            _known(window.wakeups, int),
            strict=True,
        )
        for address, (device, own) in enumerate(zip(scenario.devices, counts, strict=True)):
            if device.energy is None:
                continue
            estimate = None if None in own else estimate_energy(device.energy, *own)
            self.estimates[address] = estimate
            if device.energy.battery_mah and None in own:
                self._days[address] = np.nan
            elif estimate and estimate["battery_days"] is not None:
                self._days[address] = estimate["battery_days"]


def _ratio(part: NDArray[Any], whole: NDArray[Any]) -> Column:
    ratio: Column = part / np.where(whole == 0, np.nan, whole)
    return ratio


def known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _known(column: Column, kind: type = float) -> list[Any]:
    pairs = zip(column.tolist(), np.isfinite(column).tolist(), strict=True)
    return [kind(value) if finite else None for value, finite in pairs]


def _rows(**columns: list[Any]) -> list[Row]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
