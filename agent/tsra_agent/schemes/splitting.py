"""First-come, first-served splitting: send if the packet arrived in a window that all devices keep.

A NACK halves the window. After the first half comes the second, and then a new window. Gallager's
algorithm halves the second half at once if the first was silent; this one does not, since the NACK
may have been a channel error. It needs every slot's feedback, the same for all.
"""

from tsra_agent.deadline_queue import DEADLINE, age_of, head_packets, lead_time
from tsra_agent.feedback import FAILED, SUCCESSFUL
from tsra_agent.stream import STREAM_WORDS, draw, load_stream
from tsra_agent.words import ONE_Q16, Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INTEGER = True
SETTLES_IN = 512  # by then the window has caught up from the longest deadline
DEFAULTS = {}  # type: dict[str, int]

LAG_Q16 = STREAM_WORDS  # how long ago the window starts
WIDTH_Q16 = LAG_Q16 + 1
FIRST_HALF = WIDTH_Q16 + 1
FRACTION_Q16 = FIRST_HALF + 1  # orders the packets that arrived in one slot

NEW_WIDTH_Q16 = 3 * ONE_Q16


def create(settings: "dict[str, Any]") -> Words:
    memory = zeros(FRACTION_Q16 + 1)
    load_stream(memory, settings["seed_words"])
    memory[LAG_Q16] = memory[WIDTH_Q16] = ONE_Q16
    memory[FRACTION_Q16] = draw(memory)
    return memory


def decide(memory: Words, queue: Words) -> bool:
    age_q16 = (age_of(queue) << 16) + memory[FRACTION_Q16]
    depth_q16 = memory[LAG_Q16] - 1 - age_q16
    if depth_q16 < 0 and head_packets(queue):  # passed over while queued behind another packet
        memory[FRACTION_Q16] += depth_q16 - draw(memory) % memory[WIDTH_Q16]
    return depth_q16 < memory[WIDTH_Q16]


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    if observation == SUCCESSFUL or lead_time(queue) == 1:
        memory[FRACTION_Q16] = draw(memory)
    lag = memory[LAG_Q16] + ONE_Q16
    oldest = queue[DEADLINE] << 16
    if observation == FAILED:
        memory[WIDTH_Q16] = (memory[WIDTH_Q16] + 1) >> 1
    else:
        lag -= memory[WIDTH_Q16]
        if not memory[FIRST_HALF] or lag > oldest:  # a second half that has expired is not tried
            memory[WIDTH_Q16] = NEW_WIDTH_Q16
    memory[FIRST_HALF] = 1 if observation == FAILED else 0
    memory[LAG_Q16] = min(lag, oldest)
    memory[WIDTH_Q16] = min(memory[WIDTH_Q16], memory[LAG_Q16])
