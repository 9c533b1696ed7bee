"""Two plain devices, as in most of the paper's runs, compiled into the loop over slots.

Calls through their groups would take a quarter of each slot.
"""

from typing import Any

from tsra_emulator.engine import layout
from tsra_emulator.engine.step import is_plain, plain_arrays, step_group
from tsra_emulator.plan import DeviceSetup, Scheme


def is_pair(setups: list[DeviceSetup], slots: int) -> bool:
    return len(setups) == 2 and all(
        is_plain(setup) and setup.present_in(0) and setup.present_in(slots - 1) for setup in setups
    )


def pair_step(first: Scheme, second: Scheme) -> Any:
    """Return a stand-in for `kernel.step_fleet`."""
    decide_0, observe_0 = first.decide, first.observe
    decide_1, observe_1 = second.decide, second.observe

    def step(fleet: Any, slot: int, feedback: int, phases: int, senders: int, sent: int) -> int:
        group = fleet[layout.ROWS_AT], 1, senders, sent
        sent = step_group(decide_0, observe_0, plain_arrays, group, feedback, phases)
        group = fleet[layout.ROWS_AT] + layout.ROW_BYTES, 1, senders, sent
        return step_group(decide_1, observe_1, plain_arrays, group, feedback, phases)

    return step
