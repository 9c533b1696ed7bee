"""Rivest's pseudo-Bayesian ALOHA: estimate how many devices hold a packet, n, and send at 1/n.

It needs every slot's feedback.
"""

from tsra_agent.deadline_queue import head_packets
from tsra_agent.feedback import FAILED, UNHEARD
from tsra_agent.stream import STREAM_WORDS, draw, load_stream
from tsra_agent.words import ONE_Q16, ONE_Q28, Words, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INTEGER = True
SETTLES_IN = 0
DEFAULTS = {}  # type: dict[str, int]

BACKLOG_Q12 = STREAM_WORDS
ACK_RATE_Q16 = BACKLOG_Q12 + 1  # stands in for the arrival rate, which no device can see

ONE_Q12 = 1 << 12
NACK_GAIN_Q12 = 5702  # 1 / (e - 2)
RATE_SHIFT = 7  # the rate is a mean over about 128 slots


def create(settings: "dict[str, Any]") -> Words:
    memory = zeros(ACK_RATE_Q16 + 1)
    load_stream(memory, settings["seed_words"])
    return memory


def decide(memory: Words, queue: Words) -> bool:
    return head_packets(queue) > 0 and draw(memory) < ONE_Q28 // max(memory[BACKLOG_Q12], ONE_Q12)


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    if observation == UNHEARD:
        return
    surprise_q16 = (ONE_Q16 if winner >= 0 else 0) - memory[ACK_RATE_Q16]
    memory[ACK_RATE_Q16] += surprise_q16 >> RATE_SHIFT
    if observation == FAILED:
        backlog = min(memory[BACKLOG_Q12] + NACK_GAIN_Q12, ONE_Q28 >> 1)
    else:
        backlog = max(memory[BACKLOG_Q12] - ONE_Q12, 0)
    memory[BACKLOG_Q12] = backlog + (memory[ACK_RATE_Q16] >> 4)
