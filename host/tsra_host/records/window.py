"""What each device did in the window: the trace's counts, joined with the devices' own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.records.accounts import Account
from tsra_host.records.events import History
from tsra_host.records.tally import RunTally
from tsra_host.scenario.model import Scenario

Column = NDArray[np.float64]  # a value for each device, with NaN for what is unknown

LOST, AWAKE, WAKEUPS = range(3)


@dataclass(frozen=True)
class Window:
    first_slot: int
    end_slot: int
    presence: NDArray[np.int64]  # each device's slots in the window
    transmissions: NDArray[Any]
    delivered: NDArray[np.int64]
    lost: Column
    awake: Column
    wakeups: Column
    lost_in_run: Column
    no_recount: str | None = None  # why running the scenario again did not give what is unknown

    @property
    def slots(self) -> int:
        return self.end_slot - self.first_slot

    @property
    def packets(self) -> Column:
        """Return how many packets had their fate settled."""
        return self.delivered + self.lost

    @property
    def unknown(self) -> NDArray[np.bool_]:
        """Return which devices lack one of their own counts."""
        unknown: NDArray[np.bool_] = np.isnan(self.lost + self.awake + self.wakeups)
        return unknown


def window_of(
    scenario: Scenario, tally: RunTally, history: History, accounts: list[Account]
) -> Window:
    first_slot, end_slot = tally.window_start, tally.whole.slots
    presence = np.array([d.slots_present(first_slot, end_slot) for d in scenario.devices])
    at_end = _totals_at_end(scenario, history, accounts, end_slot)
    at_start = _totals_at_start(scenario, tally, history)
    at_start[at_end == 0] = 0  # no count ever falls
    during = at_end - at_start
    during[during < 0] = np.nan
    during[AWAKE:, during[AWAKE] > presence] = np.nan
    during[:, presence == 0] = 0
    sleeps = np.array([device.sleep for device in scenario.devices])
    return Window(
        first_slot,
        end_slot,
        presence,
        tally.window.transmissions,
        tally.window.delivered,
        lost=during[LOST],
        awake=np.where(sleeps, during[AWAKE], presence),
        wakeups=np.where(sleeps, during[WAKEUPS], 0),
        lost_in_run=at_end[LOST],
    )


def _totals_at_start(scenario: Scenario, tally: RunTally, history: History) -> NDArray[Any]:
    slot = tally.window_start
    delivered = tally.whole.delivered - tally.window.delivered
    totals = np.full((3, len(scenario.devices)), np.nan)
    for counts in history.counts.get(slot, ()):
        agreed = np.where(delivered[counts.addresses] == counts.delivered, 1, np.nan)
        totals[:, counts.addresses] = agreed * [counts.lost, counts.awake, counts.wakeups]
    joined_at = np.array([device.joins_at for device in scenario.devices])
    for address, joins in history.joins.items():
        joined_at[address] = max(joined_at[address], joins[0])
    totals[:, joined_at >= slot] = 0
    return totals


def _totals_at_end(
    scenario: Scenario, history: History, accounts: list[Account], slot: int
) -> NDArray[Any]:
    rows: list[tuple[int | None, ...]] = []
    for address, (device, account) in enumerate(zip(scenario.devices, accounts, strict=True)):
        if account.expired is None or account.queued is None:
            rows.append((None, None, None))
            continue
        has_left = device.leaves_at is not None and device.leaves_at <= slot
        lost = account.expired + (account.queued if has_left else 0)
        report = history.reports[address].report
        rows.append((lost, _count(report.get("awake")), _count(report.get("wakeups"))))
    return np.array(rows, np.float64).T


def _count(value: Any) -> int | None:
    return value if type(value) is int and 0 <= value < 1 << 63 else None
