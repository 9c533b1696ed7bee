"""Works out the counts that a record lacks, by running its scenario again."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from tsra_host.analysis.refereed import RefereedCounts
from tsra_host.analysis.rerun import NUMBA_PAYS_FROM, Rerun
from tsra_host.analysis.tally import RunTally
from tsra_host.analysis.window import Window
from tsra_host.records.events import History, as_event
from tsra_host.records.reader import Record
from tsra_host.schemes.table import describe_crash, is_users_own

MAY_RECOUNT = "`tsra report --recount` may count them again"
OWN_COUNTS = ("lost", "awake", "wakeups", "lost_in_run")


class NoRecount(Exception):
    pass


@dataclass(frozen=True)
class Recount:
    allowed_schemes: Collection[str] = ()
    on_progress: Callable[[int], None] = lambda slot: None
    only_if_brief: bool = False  # so that nobody waits for it unasked, as after Ctrl-C

    def fill(self, window: Window, record: Record, tally: RunTally, history: History) -> Window:
        """Return the window with its unknown counts filled in exactly, or with why they are not."""
        wanted = [
            address
            for address in np.flatnonzero(window.unknown).tolist()
            if _lived_as_planned(record, history, address, window.end_slot)
        ]
        if not wanted:
            return window
        try:
            again = self._run_again(record, tally, history)
            if (np.abs(again.lost_in_run - window.lost_in_run) > 0).any():
                raise NoRecount("the scenario, run again, loses other packets")
        except NoRecount as error:
            return replace(window, no_recount=str(error))
        columns = {name: getattr(window, name).copy() for name in OWN_COUNTS}
        for name, column in columns.items():
            column[wanted] = getattr(again, name)[wanted]
        return replace(window, **columns)

    def _run_again(self, record: Record, tally: RunTally, history: History) -> Window:
        steps = tally.whole.slots * len(record.scenario.devices)
        if self.only_if_brief and steps >= NUMBA_PAYS_FROM:
            raise NoRecount(MAY_RECOUNT)
        for device in record.scenario.devices:
            if is_users_own(device.scheme) and device.scheme not in self.allowed_schemes:
                raise NoRecount(f"counting again would run {device.scheme}; see --allow-scheme")
        try:
            rerun = Rerun(record, tally.whole.slots, count_at=tally.window_start)
            difference = rerun.compare(self.on_progress).difference
            again = History(() if difference else map(as_event, rerun.engine.finish()))
        except Exception as error:  # a user's scheme, or options edited into the record
            raise NoRecount(f"the scenario cannot be run again: {describe_crash(error)}") from error
        if difference:
            raise NoRecount(f"the scenario, run again, differs in slot {difference.slot:,}")
        again.joins = history.joins
        return RefereedCounts(record.scenario, tally, again).window


def _lived_as_planned(record: Record, history: History, address: int, slots: int) -> bool:
    event = history.reports.get(address)
    ignored_sleep = event and record.scenario.devices[address].sleep and "awake" not in event.report
    return not (ignored_sleep or history.restarted(address) or history.gaps(address, slots))
