"""What a radio run's record can and cannot say.

A gateway decodes only lone frames. All else comes from the counters in them, so a device's counts
reach as far as its last frame that was heard, and its rates are over the slots that they cover.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.analysis.accounts import Account
from tsra_host.analysis.refereed import outcome_counts
from tsra_host.analysis.silence import overdue_packets
from tsra_host.analysis.tally import RunTally, Tally, Timeline
from tsra_host.analysis.warnings import some_of
from tsra_host.analysis.window import Totals, Window, window_between
from tsra_host.records import layout
from tsra_host.records.events import Event, Restart, Told
from tsra_host.scenario.model import Scenario

UNKNOWN = (
    "who sent in a failed slot, whether it was a collision, and what a device did after its last"
    " frame that was heard"
)
UNCOUNTED = ", or its retries after its counters last came"
NO_REPLAY = (
    "a radio run cannot be replayed: its record has what the gateway heard, not the feedback that"
    " each device heard, nor who sent in a failed slot. `tsra report` reads it, and `tsra simulate`"
    " shows the same scenario on an ideal clock"
)
SAMPLED = ("transmissions", "awake", "wakeups")  # where counters travel only now and then
STALE_SHARE = 0.5  # of the run, that a device's counts must cover to pass without a warning


def heard_outcomes(tally: Tally) -> dict[str, int | None]:
    unrecorded = int(tally.outcomes[layout.UNRECORDED])
    return {
        **outcome_counts(tally),
        "collision": None,
        "channel_error": None,
        "failed": int(tally.outcomes[layout.FAILED]),
        **({"unrecorded": unrecorded} if unrecorded else {}),
    }


class HeardTimeline(Timeline):
    """Its `transmissions` are the frames that were decoded, so it has no power to give."""

    KINDS = layout.OUTCOMES

    @property
    def power(self) -> NDArray[np.float64]:
        return np.full(len(self.first_slots), np.nan)

    def columns(self) -> dict[str, NDArray[Any]]:
        unknown = ("power", "transmissions", "collision", "channel_error", "late")
        return {
            **super().columns(),
            **dict.fromkeys(unknown, np.full(len(self.first_slots), None)),
            "failed": self.outcomes[:, layout.FAILED],
            "unrecorded": self.outcomes[:, layout.UNRECORDED],
        }


class Tellings:
    """What each device last told, and what it had told before the window."""

    def __init__(self, scenario: Scenario, first_slot: int = 0) -> None:
        self.scenario, self._first_slot = scenario, first_slot
        self.last: dict[int, Told] = {}
        self.restarts: list[int] = []
        self._before: dict[int, Told] = {}

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Told):
                self.last[event.address] = event
                if event.slot < self._first_slot:
                    self._before[event.address] = event
            elif isinstance(event, Restart):
                self.restarts.append(event.slot)

    def window(self, end_slot: int) -> Window:
        """A device that was not heard in the window has no counts for it."""
        in_window = {at: told for at, told in self.last.items() if told.slot >= self._first_slot}
        at_start, at_end = self._totals(self._before, 0), self._totals(in_window, np.nan)
        for address in range(len(self.scenario.devices)):
            if overdue := self.overdue(address, end_slot):
                at_end.lost[address] = overdue + getattr(self.last.get(address), "lost", 0)
                if address not in in_window:
                    at_start.lost[address] += self.overdue(address, self._first_slot)
        slots = range(self._first_slot, end_slot)
        return window_between(self.scenario, slots, at_start, at_end, is_sample=True)

    def overdue(self, address: int, slot: int) -> int:
        """Return the packets that a device should have delivered since it was last heard."""
        heard = self.last[address].slot if address in self.last else -1
        return overdue_packets(self.scenario.devices[address], slot - 1 - heard, slot - 1)

    def _totals(self, tellings: dict[int, Told], otherwise: float) -> Totals:
        totals = Totals.filled(len(self.scenario.devices), otherwise)
        for name, column in totals._asdict().items():
            column[list(tellings)] = [getattr(told, name) for told in tellings.values()]
        for address, told in tellings.items():
            if (last := self.last[address]).counted is not None:
                for name in SAMPLED:
                    rate = getattr(last, name) / last.counted if last.counted else np.nan
                    getattr(totals, name)[address] = rate * told.slots
        return totals


class HeardCounts:
    """A `summary.RunCounts`."""

    outcomes = staticmethod(heard_outcomes)

    def __init__(self, tellings: Tellings, mode: layout.Mode, tally: RunTally) -> None:
        self._tellings, self._mode = tellings, mode
        self.window = replace(tellings.window(tally.whole.slots), delivered=tally.window.delivered)
        addresses = range(len(tellings.scenario.devices))
        self._overdue = [tellings.overdue(address, tally.whole.slots) for address in addresses]
        self.accounts = [
            _account(tellings.last.get(address), self._overdue[address]) for address in addresses
        ]

    def device_keys(self, address: int) -> dict[str, Any]:
        if not (told := self._tellings.last.get(address)):
            return dict.fromkeys(("transmissions", "late", "missed", "radio"))
        counts = {"late": told.withheld, "missed": told.missed_beacons}
        return {
            "transmissions": told.transmissions + told.uncounted_frames,
            **(dict.fromkeys(counts) if told.counted == 0 else counts),
            "radio": {
                "last_heard": told.slot,
                "counted_slots": told.slots if told.counted is None else told.counted,
                "ignored_frames": None if told.counted == 0 else told.ignored,
            },
        }

    def run_keys(self) -> dict[str, Any]:
        return {
            "radio": {
                "modelled": self._mode == "modelled-radio",
                "slot_ms": self._tellings.scenario.slot_ms,
                "gateway_restarts": self._tellings.restarts,
                "unknown": UNKNOWN + UNCOUNTED * bool(self._tellings.scenario.radio),
            }
        }

    def warnings(self, summary: dict[str, Any]) -> Iterator[str]:
        devices = summary["devices"]
        if names := _names(devices, [packets > 0 for packets in self._overdue]):
            yield (
                f"{names} fell silent, or never spoke. The {sum(self._overdue):,} packets that were"
                " due count as lost."
            )
        if names := _names(devices, [not device["radio"] for device in devices]):
            yield f"Nothing was heard from {names}, so all but deliveries is unknown there."
        first = self.window.first_slot
        quiet = [bool(d["radio"]) and d["radio"]["last_heard"] < first for d in devices]
        if names := _names(devices, quiet):
            yield f"Nothing was heard from {names} in the window."
        least = STALE_SHARE * summary["slots"]
        stale = [bool(d["radio"]) and d["radio"]["counted_slots"] < least for d in devices]
        if names := _names(devices, stale):
            yield f"The counts of {names} cover under half of the run; the rest was never told."
        if names := _names(devices, [bool(device["late"]) for device in devices]):
            yield (
                f"{sum(device['late'] or 0 for device in devices):,} frames were withheld, as too"
                f" late or out of step ({names}). If beacons were heard, raise slot_ms."
            )
        if self._tellings.restarts:
            slots = some_of([f"{slot:,}" for slot in self._tellings.restarts])
            afresh = "" if self._tellings.scenario.radio else ", and every device started afresh"
            yield f"The gateway restarted before slot {slots}{afresh}."
        if unrecorded := summary["outcomes"].get("unrecorded"):
            yield (
                f"{unrecorded:,} slots are unrecorded: their lines were lost on the cable, or their"
                " frames are from a board that does not match the scenario. Packets in them count"
                " as lost."
            )


def _account(told: Told | None, overdue: int) -> Account:
    if not told:
        return Account(overdue, overdue, 0) if overdue else Account()
    queued = max(0, told.arrived - told.settled)
    lost = told.lost + overdue + queued * (overdue > 0)
    return Account(told.arrived + overdue, lost, 0 if overdue else queued)


def _names(devices: Sequence[dict[str, Any]], chosen: Sequence[bool]) -> str:
    return some_of([device["name"] for device, yes in zip(devices, chosen, strict=True) if yes])
