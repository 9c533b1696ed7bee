"""What devices ask of the channel, and what they could fairly expect from it."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from tsra_host.analysis.window import Column, Window
from tsra_host.records.entries import entries_of
from tsra_host.scenario.model import Device, Scenario

SERVED_SHARE = 0.5  # of a fair share


class FairShares:
    def __init__(self, scenario: Scenario, window: Window) -> None:
        success = np.array([_mean_success(device) for device in scenario.devices])
        expected = _expected_packets(scenario, window)
        # Where losses are unknown the traffic's rate stands in, up to what can have been lost.
        guessed = np.fmin(np.floor(expected), window.delivered + window.lost_in_run)
        offered = np.where(np.isnan(window.packets), guessed, window.packets)
        equal_turns = window.presence / max(1, int(np.count_nonzero(window.presence)))
        self.fair_shares: Column = np.minimum(offered, success * equal_turns)
        # A dead link's fair share is nothing, but a device whose packets all die is not served.
        self.served: NDArray[np.bool_] = np.where(
            window.delivered > 0, window.delivered >= SERVED_SHARE * self.fair_shares, offered == 0
        )
        # A packet takes 1 / success slots, but no more than it lives.
        deadlines = np.array([device.deadline for device in scenario.devices])
        tries = np.where(success > 1e-9, 1 / np.maximum(success, 1 / deadlines), 0)
        self.load = float((expected * tries).sum()) / max(1, window.slots)

    @property
    def overloaded(self) -> bool:
        return self.load > 1 + 1e-9


def _mean_success(device: Device) -> float:
    if not (fading := device.fading):
        return device.success
    good = fading.good_slots / (fading.good_slots + fading.bad_slots)
    return good * device.success + (1 - good) * fading.bad_success


def _expected_packets(scenario: Scenario, window: Window) -> Column:
    first, end = window.first_slot, window.end_slot
    expected: Column = np.array([d.arrival for d in scenario.devices], np.float64) * window.presence
    for address, device in enumerate(scenario.devices):
        if log := device.log_slots:
            joined = max(first, device.joins_at)
            left = joined + device.slots_present(first, end)
            expected[address] = bisect_left(log, left) - bisect_left(log, joined)
    entries = entries_of(scenario) if scenario.bursts else []
    for burst in scenario.bursts:
        entry, starts = entries[burst.entry], range(burst.at, end, burst.every or end + 1)
        packets = burst.count * (len(starts) - bisect_left(starts, first))
        there = window.presence[entry.part] / max(1, window.slots)
        expected[entry.part] += there * packets / len(entry.addresses)
    return expected
