"""A link that follows measurements. Each holds until the next, and the last one for good."""

from array import array
from typing import Any

from tsra_agent.words import LOW_28_BITS, Words, read_counter
from tsra_emulator.channel.links import MODEL_WORDS, NO_CHANGE, STRENGTH_CDB, SUCCESS

CURSOR = MODEL_WORDS
SAMPLES = CURSOR + 1  # for each: its success, its strength, and in two words the slot of its end
SAMPLE_WORDS = 4


def create(settings: dict[str, Any]) -> Words:
    """`samples` are rising rows of (slot, success_q28, strength_cdb)."""
    samples = settings["samples"]
    ends = [slot for slot, _, _ in samples[1:]] + [NO_CHANGE]
    words = array("i", [SAMPLES])
    for (_, success_q28, strength_cdb), end in zip(samples, ends, strict=True):
        words.extend((success_q28, strength_cdb, end & LOW_28_BITS, end >> 28))
    return words


def change(channel: Words, link: int, slot: int) -> int:
    sample = link + channel[link + CURSOR]
    channel[link + CURSOR] += SAMPLE_WORDS
    channel[link + SUCCESS] = channel[sample]
    channel[link + STRENGTH_CDB] = channel[sample + 1]
    return read_counter(channel, sample + 2)
