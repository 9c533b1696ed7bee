"""How many idle slots may pass in one step, with no change to any decision."""

from typing import Any

from tsra_agent.calls import SPARE, THIS_SLOT
from tsra_agent.gateway.heaps import row_at
from tsra_agent.gateway.layout import CALL, KEY, SPLITS, WAITING
from tsra_agent.words import LOW_28_BITS, Words, since
from tsra_emulator.engine import layout
from tsra_emulator.engine.agenda import next_event
from tsra_emulator.engine.pointers import words_at


def idle_slots(fleet: Any, slot: int, most: int) -> Any:
    """Every device is dormant in `slot`. Return how many slots from it on are just the same."""
    most = min(most, next_event(fleet) - slot)
    if fleet[layout.GATEWAY_AT]:
        most = same_calls(words_at(fleet[layout.GATEWAY_AT]), slot, most)
    return max(1, most)


def same_calls(gateway: Words, slot: int, most: int) -> int:
    """With its lag drained and nobody to name, a gateway repeats itself until an appointment.

    It remembers only the last such call, so the one before the appointment is really made.
    """
    if gateway[CALL] != THIS_SLOT | SPARE or gateway[SPLITS]:
        return 1
    if not gateway[WAITING]:
        return most
    return min(most, since(gateway[row_at(gateway, WAITING, 0) + KEY], slot & LOW_28_BITS) - 1)
