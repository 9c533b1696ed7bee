"""The table of link models. Compiled code cannot look a function up, so it branches by number."""

from array import array
from types import ModuleType
from typing import Any

from tsra_agent.words import LOW_28_BITS, Words, read_counter
from tsra_emulator.channel.links import CHANGES_AT, MODEL, fading, measured

STEADY, FADING, MEASURED = range(3)
MODELS: dict[str, tuple[int, ModuleType]] = {
    "fading": (FADING, fading),
    "measured": (MEASURED, measured),
}


def change(channel: Words, link: int, slot: int) -> int:
    if channel[link + MODEL] == FADING:
        return fading.change(channel, link, slot)
    return measured.change(channel, link, slot)


def create_link(success_q28: int, settings: dict[str, Any]) -> Words:
    """Without a `model` in its settings, a link never changes."""
    number, model = MODELS[settings["model"]] if "model" in settings else (STEADY, None)
    words = array("i", (success_q28, settings.get("strength_cdb", 0), number, 0, 0))
    return words + model.create(settings) if model else words


def bring_up_to(channel: Words, link: int, slot: int) -> None:
    """Make the link's words those of a slot. Slots must not go backwards."""
    while channel[link + MODEL] != STEADY and read_counter(channel, link + CHANGES_AT) <= slot:
        changes_at = change(channel, link, read_counter(channel, link + CHANGES_AT))
        channel[link + CHANGES_AT] = changes_at & LOW_28_BITS
        channel[link + CHANGES_AT + 1] = changes_at >> 28
