"""The ternary free-access stack algorithm: a new packet has level 0, and level 0 sends.

A NACK spreads its senders over levels 0 to 2, and pushes the rest down to make room. Any other
slot brings everyone up a level. It needs feedback only while it holds a packet.
"""

from tsra_agent.deadline_queue import SENDING, lead_time
from tsra_agent.feedback import FAILED, SUCCESSFUL
from tsra_agent.stream import STREAM_WORDS, draw, load_stream
from tsra_agent.words import Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INTEGER = True
SETTLES_IN = 0
DEFAULTS = {}  # type: dict[str, int]

LEVEL = STREAM_WORDS

BRANCHES = 3


def create(settings: "dict[str, Any]") -> Words:
    memory = zeros(LEVEL + 1)
    load_stream(memory, settings["seed_words"])
    return memory


def decide(memory: Words, queue: Words) -> bool:
    return memory[LEVEL] == 0


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    if observation == SUCCESSFUL or lead_time(queue) <= 1:
        memory[LEVEL] = 0  # for the next packet
    elif queue[SENDING]:  # a sender without its ACK has failed, whatever it heard
        memory[LEVEL] = draw(memory) % BRANCHES
    elif observation == FAILED:
        memory[LEVEL] += BRANCHES - 1
    else:
        memory[LEVEL] = max(0, memory[LEVEL] - 1)
