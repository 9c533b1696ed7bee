"""Binary exponential backoff: send at once, and after each failure wait below 2, 4, 8... slots.

It needs no feedback but its own ACK, so a sleeper dozes while it waits.
"""

from tsra_agent.deadline_queue import SENDING, SLOT, lead_time
from tsra_agent.feedback import SUCCESSFUL
from tsra_agent.sleep import doze
from tsra_agent.stream import STREAM_WORDS, draw, load_stream
from tsra_agent.words import ONE_Q16, Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INTEGER = True
SETTLES_IN = 0
DEFAULTS = {"max_window": 64}

MAX_WINDOW = STREAM_WORDS
WINDOW = MAX_WINDOW + 1
EXPIRY = WINDOW + 1  # of the packet that last failed, which tells it from the next one
RETRY_LEAD = EXPIRY + 1  # the lead time at which that packet is sent again


def create(settings: "dict[str, Any]") -> Words:
    if not 1 <= settings["max_window"] <= ONE_Q16:
        raise ValueError("max_window must be 1 to 65536 slots")
    memory = zeros(RETRY_LEAD + 1)
    load_stream(memory, settings["seed_words"])
    memory[MAX_WINDOW] = settings["max_window"]
    return memory


def decide(memory: Words, queue: Words) -> bool:
    lead = lead_time(queue)
    if memory[EXPIRY] != queue[SLOT] + lead:
        memory[WINDOW] = 1
    return memory[WINDOW] == 1 or lead <= memory[RETRY_LEAD]


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    if observation == SUCCESSFUL:
        memory[WINDOW] = 1
    elif queue[SENDING]:
        back_off(memory, queue)


def back_off(memory: Words, queue: Words) -> None:
    lead = lead_time(queue)
    memory[EXPIRY] = queue[SLOT] + lead
    memory[WINDOW] = min(2 * memory[WINDOW], memory[MAX_WINDOW])
    wait = draw(memory) % memory[WINDOW]
    memory[RETRY_LEAD] = lead - 1 - wait
    doze(queue, min(wait, lead - 1))  # no longer, or the packet behind it would wait too
