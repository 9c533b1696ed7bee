"""One packet every `period` slots, each late by 0 to `jitter` slots. Lateness does not add up."""

from tsra_agent.stream import below, load_stream
from tsra_agent.timetable import PACKETS
from tsra_agent.words import Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PERIOD = PACKETS + 1
JITTER = PERIOD + 1
TO_TICK = JITTER + 1  # from the last packet to the clock's next tick


def create(settings: "dict[str, Any]") -> Words:
    source = zeros(TO_TICK + 1)
    load_stream(source, settings["seed_words"])
    source[PERIOD] = settings["period"]
    source[JITTER] = settings["jitter"]
    return source


def next_gap(source: Words) -> int:
    source[PACKETS] = 1
    late = below(source, source[JITTER] + 1) if source[JITTER] else 0
    gap = source[TO_TICK] + late
    source[TO_TICK] = source[PERIOD] - late
    return gap
