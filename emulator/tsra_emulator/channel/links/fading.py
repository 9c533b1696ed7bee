"""The Gilbert-Elliott channel: good and bad spells by turns, with geometric lengths.

A geometric number's binary digits are independent, so a spell takes one draw for each digit and
not one for each slot.
"""

import math
from functools import cache
from typing import Any

from tsra_agent.stream import STREAM_WORDS, chance, load_stream, swap_streams
from tsra_agent.words import ONE_Q28, Words, zeros
from tsra_emulator.channel.links import MODEL_WORDS, SUCCESS

STREAM = MODEL_WORDS
NEXT_STATE = STREAM + STREAM_WORDS  # this and the next say where a state's words are
OTHER_STATE = NEXT_STATE + 1
STATES = OTHER_STATE + 1  # for each: its success, then the chance of each digit being 1, then 0


def create(settings: dict[str, Any]) -> Words:
    good_slots, bad_slots = settings["good_slots"], settings["bad_slots"]
    good = [settings["good_success_q28"], *digit_chances(good_slots)]
    bad = [settings["bad_success_q28"], *digit_chances(bad_slots)]
    words = zeros(STREAM_WORDS)
    load_stream(words, settings["seed_words"])
    states = [STATES, STATES + len(good)]
    if chance(words, round(ONE_Q28 * bad_slots / (good_slots + bad_slots))):
        states.reverse()
    words.extend([*states, *good, *bad])
    return words


@cache
def digit_chances(mean_slots: float) -> list[int]:
    """Return the chance that each binary digit of a spell's length less one is 1, down to 0."""
    log_stay = math.log1p(-1 / mean_slots) if mean_slots > 1 else -math.inf
    chances: list[int] = []
    while not chances or chances[-1]:
        odds = math.exp(log_stay * 2 ** len(chances))
        chances.append(round(ONE_Q28 * odds / (1 + odds)))
    return chances


def change(channel: Words, link: int, slot: int) -> int:
    state = channel[link + NEXT_STATE]
    channel[link + NEXT_STATE] = channel[link + OTHER_STATE]
    channel[link + OTHER_STATE] = state
    channel[link + SUCCESS] = channel[link + state]
    digits, digit = link + state + 1, 0
    swap_streams(channel, link + STREAM)
    while channel[digits + digit]:
        if chance(channel, channel[digits + digit]):
            slot += 1 << digit
        digit += 1
    swap_streams(channel, link + STREAM)
    return slot + 1
