"""What a radio run's record can and cannot say.

A gateway decodes only lone frames. All else comes from the counters in them, so a device's counts
reach as far as its last frame that was heard, and its rates are over the slots that they cover.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.records import layout
from tsra_host.records.accounts import Account
from tsra_host.records.entries import entries_of
from tsra_host.records.events import Event, Restart, Told
from tsra_host.records.findings import some_of
from tsra_host.records.tally import RunTally, Tally, Timeline
from tsra_host.records.window import Column, Window
from tsra_host.scenario.model import Scenario

UNKNOWN = (
    "who sent in a failed slot, whether it was a collision, and what a device did after its last"
    " frame that was heard"
)
NO_REPLAY = (
    "a radio run cannot be replayed: its record has what the gateway heard, not the feedback that"
    " each device heard, nor who sent in a failed slot. `tsra report` reads it, and `tsra simulate`"
    " shows the same scenario on an ideal clock"
)
STALE_SHARE = 0.5  # of the run, that a device's counts must cover to pass without a warning


def heard_outcomes(outcomes: dict[str, int], tally: Tally) -> dict[str, int | None]:
    unrecorded = int(tally.outcomes[layout.UNRECORDED])
    return {
        **outcomes,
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
        self._scenario, self._first_slot = scenario, first_slot
        self._last: dict[int, Told] = {}
        self._before: dict[int, Told] = {}
        self._restarts: list[int] = []

    @property
    def any_told(self) -> bool:
        return bool(self._last)

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Told):
                self._last[event.address] = event
                if event.slot < self._first_slot:
                    self._before[event.address] = event
            elif isinstance(event, Restart):
                self._restarts.append(event.slot)

    def accounts(self) -> list[Account]:
        return [
            Account(told.arrived, told.lost, max(0, told.arrived - told.settled))
            if (told := self._last.get(address))
            else Account()
            for address in range(len(self._scenario.devices))
        ]

    def window(self, end_slot: int, delivered: NDArray[np.int64] | None = None) -> Window:
        """Without the trace's `delivered`, it is that of the same frames as the other counts."""
        covered = np.nan_to_num(self._during("slots"), nan=end_slot - self._first_slot)
        sleeps = np.array([device.sleep for device in self._scenario.devices])
        if delivered is None:
            delivered = np.nan_to_num(self._during("delivered")).astype(np.int64)
        return Window(
            self._first_slot,
            end_slot,
            covered.astype(np.int64),
            self._during("transmissions"),
            delivered,
            lost=self._during("lost"),
            awake=np.where(sleeps, self._during("awake"), covered),
            wakeups=np.where(sleeps, self._during("wakeups"), 0),
            lost_in_run=self._column(self._last, "lost", np.nan),
        )

    def powers(self) -> Column:
        return self._during("transmissions") / np.maximum(self._during("slots"), 1)

    def amend(
        self, summary: dict[str, Any], mode: layout.Mode, tally: RunTally, fairness: float
    ) -> None:
        """Put the devices' own counts in place of what the trace gave."""
        powers = self.powers()
        for address, row in enumerate(summary["devices"]):
            told = self._last.get(address)
            row["power"] = _known(powers[address])
            row["transmissions"] = told and told.transmissions
            row["late"] = told and told.withheld
            row["missed"] = told and told.missed_beacons
            row["radio"] = told and {
                "last_heard": told.slot,
                "counted_slots": told.slots,
                "ignored_frames": told.ignored,
            }
        for entry, row in zip(entries_of(self._scenario), summary["entries"], strict=True):
            row["power"] = _known(powers[entry.part].sum())
        summary["outcomes"] = heard_outcomes(summary["outcomes"], tally.whole)
        summary["window_outcomes"] = heard_outcomes(summary["window_outcomes"], tally.window)
        summary["power"] = _known(powers.sum())
        summary["fairness"] = None if summary["power"] is None else fairness
        summary["radio"] = {
            "modelled": mode == "modelled-radio",
            "slot_ms": self._scenario.slot_ms,
            "gateway_restarts": self._restarts,
            "unknown": UNKNOWN,
        }

    def findings(self, summary: dict[str, Any]) -> Iterator[str]:
        devices = summary["devices"]
        if names := _names(devices, [not device["radio"] for device in devices]):
            yield f"Nothing was heard from {names}, so all but deliveries is unknown there."
        quiet = [bool(device["radio"]) and device["power"] is None for device in devices]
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
        if self._restarts:
            slots = some_of([f"{slot:,}" for slot in self._restarts])
            yield f"The gateway restarted before slot {slots}, and every device started afresh."
        if unrecorded := summary["outcomes"].get("unrecorded"):
            yield (
                f"{unrecorded:,} slots are unrecorded: their lines were lost on the cable, or name"
                " a device that the scenario lacks. Packets in them count as lost."
            )

    def _during(self, count: str) -> Column:
        """NaN is a device that was not heard in the window."""
        last = {at: told for at, told in self._last.items() if told.slot >= self._first_slot}
        return self._column(last, count, np.nan) - self._column(self._before, count, 0)

    def _column(self, tellings: dict[int, Told], count: str, otherwise: float) -> Column:
        column = np.full(len(self._scenario.devices), float(otherwise))
        column[list(tellings)] = [getattr(told, count) for told in tellings.values()]
        return column


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _names(devices: Sequence[dict[str, Any]], chosen: Sequence[bool]) -> str:
    return some_of([device["name"] for device, yes in zip(devices, chosen, strict=True) if yes])
