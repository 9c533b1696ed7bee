"""One slot in a device's life. Boards, processes and the fast engine all call these functions.

A scheme supplies `decide(memory, queue)` and `observe(memory, queue, observation, winner)`.
`observe` runs before the queue changes, so it sees the queue that the decision saw. Neither
is called while a sleeper's radio is off.
"""

from tsra_agent.deadline_queue import (
    RADIO,
    REST,
    SENDING,
    SLEEPS,
    TRANSMISSIONS,
    advance,
    deliver,
    head_packets,
    push,
)
from tsra_agent.feedback import MISSED, SUCCESSFUL, observation_of
from tsra_agent.sleep import switch_radio, wants_radio
from tsra_agent.words import Words, count_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Decide = Callable[[Words, Words], bool]
    Observe = Callable[[Words, Words, int, int], None]


def begin_slot(decide: "Decide", memory: Words, queue: Words, packets: int) -> int:
    """Queue the arrivals and decide. Return 1 to send the most urgent packet, 0 to wait."""
    push(queue, packets)
    sending = 0
    if not queue[SLEEPS] or wants_radio(queue):
        sending = commit(queue, decide(memory, queue))
    if queue[SLEEPS]:
        switch_radio(queue)
    return sending


def commit(queue: Words, wants_to_send: bool) -> int:
    """Act on a decision. An empty queue waits whatever was decided."""
    sending = 1 if wants_to_send and head_packets(queue) else 0
    queue[SENDING] = sending
    count_up(queue, TRANSMISSIONS, sending)
    return sending


def end_slot(observe: "Observe", memory: Words, queue: Words, address: int, feedback: int) -> None:
    """Hear the feedback, drop the packet if it was acknowledged, and age the queue."""
    if queue[RADIO]:
        observation = observation_of(feedback, address)
        observe(memory, queue, observation, feedback)
        if observation == SUCCESSFUL and queue[SENDING]:
            deliver(queue)
        queue[SENDING] = 0
    advance(queue)
    if queue[REST] > 0 and not head_packets(queue):
        queue[REST] = 0  # the next packet must find the scheme awake


def skip_slot(observe: "Observe", memory: Words, queue: Words, packets: int) -> None:
    """Live through a slot whose beacon was missed: packets come and go, and nothing is sent."""
    push(queue, packets)
    if queue[SLEEPS]:
        switch_radio(queue)
    end_slot(observe, memory, queue, 0, MISSED)
