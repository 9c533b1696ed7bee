"""Slotted ALOHA: send with a fixed probability."""

from tsra_agent.stream import STREAM_WORDS, chance, load_stream
from tsra_agent.words import ONE_Q28, Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INTEGER = True
SETTLES_IN = 0
DEFAULTS = {"transmit_q28": ONE_Q28 // 2}

TRANSMIT = STREAM_WORDS


def create(settings: "dict[str, Any]") -> Words:
    memory = zeros(TRANSMIT + 1)
    load_stream(memory, settings["seed_words"])
    memory[TRANSMIT] = settings["transmit_q28"]
    return memory


def decide(memory: Words, queue: Words) -> bool:
    return chance(memory, memory[TRANSMIT])


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    """ALOHA takes no notice of feedback."""
