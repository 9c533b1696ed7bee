"""Sends when the gateway's call says so. docs/internals/guided.md explains the rules.

With a packet in hand, a device is in one of three modes:

BOOKED      sleeps until the call that its last hint asked for, and waits to be named.
            To ARRIVING on a SPARE call, which shows that the gateway is not about to name it.
ARRIVING    has no ticket yet.
            To CONTENDING at the next open call, which shows where the window is.
CONTENDING  sends when its ticket is in the window, and draws a later one if that fails.

In any mode it sends when it is named. Each packet starts BOOKED if a call was asked for and can be
in time, and otherwise ARRIVING.
"""

from tsra_agent import calls
from tsra_agent.calls import CALL, HINT, ONE_SLOT, TICKET_BITS, width_of
from tsra_agent.deadline_queue import DEADLINE, SENDING, SLOT, lead_time
from tsra_agent.feedback import FAILED, SUCCESSFUL
from tsra_agent.schemes.hints import (
    ASKED_FOR,
    DEADLINE_CODE,
    DELAY_UNIT,
    HINTS_END,
    WAKE_AT,
    adjust_delay,
    request,
)
from tsra_agent.schemes.rhythm import ARRIVED_AT, KEEPS_TIME, STRAY_SLOTS, note_arrival, note_gap
from tsra_agent.sleep import doze
from tsra_agent.stream import draw, load_stream
from tsra_agent.words import LOW_28_BITS, Words, since, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

INTEGER = True
FOLLOWS_CALLS = True
DEFAULTS = {}  # type: dict[str, int]
SETTLES_IN = 0

BOOKED = 0
ARRIVING = 1
CONTENDING = 2

MODE = HINTS_END
OWN_CALL = MODE + 1
LAST_CALL = OWN_CALL + 1  # that it decided on; the next may come before the feedback is read
HEAD = LAST_CALL + 1  # the slot at which the packet in hand expires; -1 after an ACK
TRUST = HEAD + 1  # slots from WAKE_AT until the booking counts as lost; 0 without one
TICKET_SLOT = TRUST + 1
TICKET_PART = TICKET_SLOT + 1
DRAWS = TICKET_PART + 1  # tickets that have failed since the last ACK
FAILURES = DRAWS + 1  # on this ticket, or since the packet came

MOST_FAILURES = 7  # after which halving the window further will not help
SPREAD_Q4 = 9  # a new ticket falls in this much of the time left, which allows about seven
EAGER_DRAWS = 5  # after which that spread doubles each time, whatever the deadline
DEAD_DRAWS = 12  # after which its link seems down, and it leaves each window at once
MOST_DRAWS = 14
HURRY_SLOTS = 4  # a packet that cannot spare these does not wait its turn
STALE_SLOTS = 2000  # no ticket is further from the present


def decide(memory: Words, queue: Words) -> bool:
    lead = lead_time(queue)
    if not lead:
        return False
    if memory[HEAD] != queue[SLOT] + lead:
        meet_packet(memory, queue, lead)
    call = memory[LAST_CALL] = memory[CALL]
    if memory[MODE] == BOOKED and sleeps_on(memory, queue, call):
        return False
    if call != memory[OWN_CALL]:
        if memory[MODE] == BOOKED or not call & calls.OPEN:
            return False
        if not is_invited(memory, queue, lead):
            return False
    terms = min(memory[DRAWS], calls.MOST_DRAWS) << calls.DRAWS_SHIFT | memory[DEADLINE_CODE]
    memory[HINT] = request(memory, queue) | terms
    return True


def expects_call(memory: Words, queue: Words) -> bool:
    """Return False if the coming slot's call is not worth waking a radio for."""
    return not memory[TRUST] or not 0 < since(memory[WAKE_AT], queue[SLOT]) < queue[DEADLINE]


def sleeps_on(memory: Words, queue: Words, call: int) -> bool:
    wait = since(memory[WAKE_AT], queue[SLOT])
    if wait > 0:
        doze(queue, wait)
    elif call == memory[OWN_CALL]:
        if memory[KEEPS_TIME] and not memory[FAILURES]:
            adjust_delay(memory, queue, -wait)
    elif call & calls.OPEN and call & calls.SPARE:
        memory[MODE] = ARRIVING
    return wait > 0


def meet_packet(memory: Words, queue: Words, lead: int) -> None:
    arrived_at = queue[SLOT] + lead - queue[DEADLINE] & LOW_28_BITS
    if arrived_at != memory[ARRIVED_AT]:
        gap = note_arrival(memory, arrived_at)
        if gap:
            note_gap(memory, gap, queue[DEADLINE])
    wait = since(memory[WAKE_AT], queue[SLOT])
    if wait < -memory[TRUST]:
        memory[TRUST] = 0
    if memory[TRUST] and (0 < wait < lead >> 2 if memory[STRAY_SLOTS] else wait < lead):
        memory[MODE] = BOOKED
    elif memory[MODE] == BOOKED or memory[HEAD] != queue[SLOT] or not memory[DRAWS]:
        memory[MODE] = ARRIVING  # one that follows on an expiry keeps that packet's back-off
    memory[HEAD] = queue[SLOT] + lead
    memory[FAILURES] = 0


def is_invited(memory: Words, queue: Words, lead: int) -> bool:
    """A ticket's place is counted from the window's start."""
    lag, width = memory[LAST_CALL] >> calls.LAG_SHIFT, width_of(memory[LAST_CALL])
    if not width:
        return lead <= lag and (memory[FAILURES] < 2 or draw(memory) & 1 == 1)
    ahead = since(memory[TICKET_SLOT], queue[SLOT])
    if memory[MODE] == ARRIVING or abs(ahead) > STALE_SLOTS:
        return first_ticket(memory, queue, lead, width) < width
    if ahead > 0 and not memory[TRUST]:
        doze(queue, min(ahead, lead))
    ahead = (ahead - 1 << TICKET_BITS) + memory[TICKET_PART] + lag
    if ahead < 0:  # the window has passed it by
        back_off(memory, queue)
    return 0 <= ahead < width


def first_ticket(memory: Words, queue: Words, lead: int, width: int) -> int:
    """Its moment is the packet's arrival, unless that is behind the window or too far ahead."""
    memory[MODE] = CONTENDING
    luck = draw(memory)
    place = (memory[LAST_CALL] >> calls.LAG_SHIFT) - 1 - (luck & ONE_SLOT - 1)
    place -= queue[DEADLINE] - lead << TICKET_BITS
    if place < 0:
        place = luck % (2 * width)
    elif place > lead - HURRY_SLOTS << TICKET_BITS:
        place = luck % (1 + width // 2)
    take_ticket(memory, queue, place)
    return place


def take_ticket(memory: Words, queue: Words, place: int) -> None:
    ahead = place - (memory[LAST_CALL] >> calls.LAG_SHIFT) + ONE_SLOT
    memory[TICKET_SLOT] = queue[SLOT] + (ahead >> TICKET_BITS) & LOW_28_BITS
    memory[TICKET_PART] = ahead & ONE_SLOT - 1
    memory[FAILURES] = 0


def back_off(memory: Words, queue: Words) -> None:
    memory[DRAWS] = min(memory[DRAWS] + 1, MOST_DRAWS)
    spread = max(2 + (lead_time(queue) * SPREAD_Q4 >> 4), 2 << memory[DRAWS] >> EAGER_DRAWS)
    take_ticket(
        memory, queue, width_of(memory[LAST_CALL]) + (draw(memory) * spread >> 16 - TICKET_BITS)
    )


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    if not queue[SENDING]:
        return
    if observation == SUCCESSFUL:
        memory[HEAD] = -1
        memory[DRAWS] = memory[TRUST] = 0
        memory[WAKE_AT] = memory[ASKED_FOR]
        if memory[HINT] >> calls.DELAY_SHIFT:
            memory[TRUST] = 3 * ((memory[HINT] >> calls.PERIOD_SHIFT) + queue[DEADLINE]) + 64
        return
    memory[FAILURES] += 1
    if memory[LAST_CALL] & calls.OPEN and width_of(memory[LAST_CALL]):
        most = MOST_FAILURES if observation == FAILED and memory[DRAWS] < DEAD_DRAWS else 1
        if memory[FAILURES] >= most:
            back_off(memory, queue)
            if not memory[TRUST]:
                wait = min(since(memory[TICKET_SLOT], queue[SLOT]), lead_time(queue))
                doze(queue, max(wait - 1, 0))


def create(settings: "dict[str, Any]") -> Words:
    memory = zeros(FAILURES + 1)
    load_stream(memory, settings["seed_words"])
    memory[ARRIVED_AT] = memory[HEAD] = -1
    memory[OWN_CALL] = calls.call_to(settings["address"] & LOW_28_BITS)
    memory[DEADLINE_CODE] = calls.deadline_code(settings["deadline"])
    memory[DELAY_UNIT] = calls.delay_unit(memory[DEADLINE_CODE])
    return memory
