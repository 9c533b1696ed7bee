"""Alarms: in each burst, `count` of a group's `members` get one packet within `spread` slots.

Every member runs the same shuffle from a common seed and follows only its own place in it, so
exactly `count` are struck though none knows of the others.
"""

from tsra_agent.stream import STREAM_WORDS, below, draw, load_stream, swap_streams
from tsra_agent.timetable import NEVER, PACKETS
from tsra_agent.words import Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MEMBER = PACKETS + 1
MEMBERS = MEMBER + 1
COUNT = MEMBERS + 1
EVERY = COUNT + 1
SPREAD = EVERY + 1
IS_BETA = SPREAD + 1
TO_BURST = IS_BETA + 1  # from the last event to the next burst's start, or NEVER
COMMON_STREAM = TO_BURST + 1

SHUFFLE_ROUNDS = 10  # two neighbours stay side by side in about one shuffle of 2**10


def create(settings: "dict[str, Any]") -> Words:
    source = zeros(COMMON_STREAM + STREAM_WORDS)
    load_stream(source, settings["common_seed_words"])
    swap_streams(source, COMMON_STREAM)
    load_stream(source, settings["seed_words"])
    source[MEMBER] = settings["member"]
    source[MEMBERS] = settings["members"]
    source[COUNT] = settings["count"]
    source[EVERY] = settings["every"]
    source[SPREAD] = settings["spread"]
    source[IS_BETA] = int(settings["shape"] == "beta")
    return source


def next_gap(source: Words) -> int:
    gap = source[TO_BURST]
    if gap == NEVER:
        return NEVER
    swap_streams(source, COMMON_STREAM)
    source[PACKETS] = 1 if shuffled_place(source) < source[COUNT] else 0
    swap_streams(source, COMMON_STREAM)
    late = 0
    if source[PACKETS] and source[SPREAD]:
        late = beta_3_4(source) if source[IS_BETA] else below(source, source[SPREAD])
    source[TO_BURST] = source[EVERY] - late if source[EVERY] else NEVER
    return gap + late


def shuffled_place(source: Words) -> int:
    """Rotate the group, then apply rounds of Hoang, Morris and Rogaway's swap-or-not shuffle."""
    place = (source[MEMBER] + below(source, source[MEMBERS])) % source[MEMBERS]
    for _ in range(SHUFFLE_ROUNDS):
        partner = (draw(source) + source[MEMBERS] - place) % source[MEMBERS]
        if max(place, partner) * (draw(source) >> 2) & 0x2000:  # a coin that the pair shares
            place = partner
    return place


def beta_3_4(source: Words) -> int:
    """Return the third smallest of six uniform draws, which has 3GPP TR 37.868's Beta(3, 4)."""
    first = second = third = source[SPREAD]
    for _ in range(6):
        late = below(source, source[SPREAD])
        third = min(max(second, late), third)
        second = min(max(first, late), second)
        first = min(first, late)
    return third
