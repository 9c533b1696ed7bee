"""What each device did in the window: the difference between its totals at either end."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_host.scenario.model import Scenario

Column = NDArray[Any]  # a value for each device, with NaN for what is unknown


class Totals(NamedTuple):
    """Counts from the start of the run."""

    slots: Column  # that they cover
    transmissions: Column
    delivered: Column
    lost: Column
    awake: Column
    wakeups: Column

    @classmethod
    def filled(cls, devices: int, value: float) -> "Totals":
        return cls(*np.full((len(cls._fields), devices), value, np.float64))


@dataclass(frozen=True)
class Window:
    first_slot: int
    end_slot: int
    presence: NDArray[np.int64]  # each device's slots in the window
    transmissions: Column
    delivered: NDArray[np.int64]
    lost: Column
    awake: Column
    wakeups: Column
    lost_in_run: Column
    is_sample: bool  # the counts cover only `presence`, though the devices were there throughout
    no_recount: str | None = None  # why running the scenario again did not give what is unknown

    @property
    def slots(self) -> int:
        return self.end_slot - self.first_slot

    @property
    def packets(self) -> Column:
        """Return how many packets had their fate settled."""
        return self.delivered + self.lost

    @property
    def all_transmissions(self) -> Column:
        """Return the transmissions of the whole window, at a sample's rate if it is one."""
        scale = self.slots / np.maximum(self.presence, 1) if self.is_sample else 1
        return self.transmissions * scale

    @property
    def unknown(self) -> NDArray[np.bool_]:
        """Return which devices lack one of their own counts."""
        unknown: NDArray[np.bool_] = np.isnan(self.lost + self.awake + self.wakeups)
        return unknown


def window_between(
    scenario: Scenario, slots: range, at_start: Totals, at_end: Totals, is_sample: bool = False
) -> Window:
    during = Totals(*np.subtract(at_end, at_start))
    presence = np.nan_to_num(during.slots, nan=len(slots))
    sleeps = np.array([device.sleep for device in scenario.devices])

    def if_present(column: Column) -> Column:
        return np.where(presence == 0, 0, column)

    return Window(
        slots.start,
        slots.stop,
        presence.astype(np.int64),
        during.transmissions,
        np.nan_to_num(during.delivered).astype(np.int64),
        lost=if_present(during.lost),
        awake=if_present(np.where(sleeps, during.awake, presence)),
        wakeups=if_present(np.where(sleeps, during.wakeups, 0)),
        lost_in_run=at_end.lost,
        is_sample=is_sample,
    )


def slots_present(scenario: Scenario, end_slots: int | NDArray[np.int64]) -> Column:
    """Return each device's slots from the start of the run until a slot, or until its own."""
    ends = np.broadcast_to(end_slots, len(scenario.devices)).tolist()
    devices = zip(scenario.devices, ends, strict=True)
    return np.array([device.slots_present(0, end) for device, end in devices], np.float64)
