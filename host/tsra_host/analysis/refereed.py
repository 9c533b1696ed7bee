"""The counts of a run whose access point saw every frame, and had a report from each device."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsra_emulator.channel import rules
from tsra_host.analysis.accounts import settle_all
from tsra_host.analysis.tally import RunTally, Tally
from tsra_host.analysis.window import Totals, Window, slots_present, window_between
from tsra_host.records.events import History
from tsra_host.scenario.model import Scenario


def outcome_counts(tally: Tally) -> dict[str, int | None]:
    slots = tally.outcomes.tolist()
    return {
        "idle": slots[rules.IDLE],
        "success": slots[rules.DELIVERY] + slots[rules.REPEAT] + slots[rules.OVERDUE],
        "collision": slots[rules.COLLISION],
        "channel_error": slots[rules.CHANNEL_ERROR],
    }


class RefereedCounts:
    """A `summary.RunCounts`."""

    outcomes = staticmethod(outcome_counts)

    def __init__(self, scenario: Scenario, tally: RunTally, history: History) -> None:
        self._scenario, self._tally, self._history = scenario, tally, history
        complete = history.ran_to(scenario.slots) and tally.whole.slots == scenario.slots
        self.accounts = settle_all(history, tally.whole, complete)
        self.window = self._window()

    def device_keys(self, address: int) -> dict[str, Any]:
        whole = self._tally.whole
        return {
            "transmissions": whole.transmissions.item(address),
            "late": whole.late.item(address),
            "missed": whole.missed.item(address),
        }

    def run_keys(self) -> dict[str, Any]:
        return {}

    def warnings(self, summary: dict[str, Any]) -> Iterator[str]:
        for device, account in zip(self._scenario.devices, self.accounts, strict=True):
            if account.dispute:
                yield f"{device.name} {account.dispute}."

    def _window(self) -> Window:
        scenario, whole, window = self._scenario, self._tally.whole, self._tally.window
        slots = range(self._tally.window_start, whole.slots)
        before, after = (slots_present(scenario, slot) for slot in (slots.start, slots.stop))
        delivered_before = whole.delivered - window.delivered
        at_start, at_end = self._counted_at(slots.start, delivered_before), self._reported()
        at_start[at_end == 0] = 0  # no count ever falls
        at_start[at_start > at_end] = np.nan
        at_start[1:, (at_end - at_start)[1] > after - before] = np.nan  # awake more than present
        return window_between(
            scenario,
            slots,
            Totals(before, whole.transmissions - window.transmissions, delivered_before, *at_start),
            Totals(after, whole.transmissions, whole.delivered, *at_end),
        )

    def _counted_at(self, slot: int, delivered: Any) -> Any:
        """Return rows of losses, slots awake and wake-ups."""
        totals = np.full((3, len(delivered)), np.nan)
        for counts in self._history.counts.get(slot, ()):
            agreed = np.where(delivered[counts.addresses] == counts.delivered, 1, np.nan)
            totals[:, counts.addresses] = agreed * [counts.lost, counts.awake, counts.wakeups]
        joined_at = np.array([device.joins_at for device in self._scenario.devices])
        for address, joins in self._history.joins.items():
            joined_at[address] = max(joined_at[address], joins[0])
        totals[:, joined_at >= slot] = 0
        return totals

    def _reported(self) -> Any:
        """Return the same rows at the end."""
        totals = np.full((3, len(self.accounts)), np.nan)
        for address, account in enumerate(self.accounts):
            if account.expired is not None and account.queued is not None:
                leaves_at = self._scenario.devices[address].leaves_at
                has_left = leaves_at is not None and leaves_at <= self._tally.whole.slots
                report = self._history.reports[address].report
                lost = account.expired + (account.queued if has_left else 0)
                totals[:, address] = lost, *(_count(report.get(k)) for k in ("awake", "wakeups"))
        return totals


def _count(value: Any) -> float:
    return value if type(value) is int and 0 <= value < 1 << 63 else np.nan
