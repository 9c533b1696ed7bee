"""The call that a `guided` device asks for: it sets its own appointments."""

from tsra_agent import calls
from tsra_agent.deadline_queue import DEADLINE, SLOT, age_of, second_lead_time
from tsra_agent.schemes.rhythm import (
    ARRIVED_AT,
    JITTER_Q8,
    KEEPS_TIME,
    MEAN_GAP_Q4,
    NEXT_Q8,
    PERIOD_Q8,
    RHYTHM_END,
    STRAY_SLOTS,
    is_busy,
)
from tsra_agent.stream import draw
from tsra_agent.words import LOW_28_BITS, Words

DEADLINE_CODE = RHYTHM_END
DELAY_UNIT = DEADLINE_CODE + 1
ASKED_FOR = DELAY_UNIT + 1  # the slot of the call that the hint now being sent asks for
WAKE_AT = ASKED_FOR + 1  # the same for the last hint that was acknowledged
DELAY = WAKE_AT + 1  # of its calls after its packets, which spreads out devices that tick together
NAMED_AGE = DELAY + 1  # of the last packet, when it was first named
UNSTEADY_Q4 = NAMED_AGE + 1  # the mean change in that
HINTS_END = UNSTEADY_Q4 + 1

RETRY_SLOTS = 12  # that a delay always leaves


def request(memory: Words, queue: Words) -> int:
    """Return a hint's period and delay."""
    memory[ASKED_FOR] = queue[SLOT]
    behind = second_lead_time(queue)
    if behind:
        return min(1 + (behind - 1) // memory[DELAY_UNIT], calls.DELAY_MASK) << calls.DELAY_SHIFT
    if memory[KEEPS_TIME]:
        return appointment(memory)
    if is_busy(memory, queue[DEADLINE]):
        period = 1 + min(queue[DEADLINE] >> 2, memory[MEAN_GAP_Q4] >> 6)
        return period << calls.PERIOD_SHIFT | calls.POLL << calls.DELAY_SHIFT
    return 0


def appointment(memory: Words) -> int:
    """Ask for a call at the latest likely arrival, plus the delay."""
    stray = memory[STRAY_SLOTS]
    period = max((memory[PERIOD_Q8] + 128 >> 8) - stray, 1)
    wanted = (memory[NEXT_Q8] + (5 * memory[JITTER_Q8] >> 1) + 128 >> 8) - stray + memory[DELAY]
    delay = max(0, min(-((period - wanted) // memory[DELAY_UNIT]), calls.POLL - 1))
    memory[ASKED_FOR] = memory[ARRIVED_AT] + period + delay * memory[DELAY_UNIT] & LOW_28_BITS
    return period << calls.PERIOD_SHIFT | delay << calls.DELAY_SHIFT


def adjust_delay(memory: Words, queue: Words, waited: int) -> None:
    """Move half-way to where the wait would be about a slot."""
    age = age_of(queue)
    change = min(abs(age - memory[NAMED_AGE]), queue[DEADLINE] >> 3)
    memory[UNSTEADY_Q4] += (change << 4) - memory[UNSTEADY_Q4] >> 2
    memory[NAMED_AGE] = age
    # A longer delay puts up with a longer wait, or one that does not help would creep up for ever.
    change = (min(waited, age) - 1 << 4) - (memory[DELAY] << 5) // queue[DEADLINE]
    memory[DELAY] += change + (draw(memory) & 31) >> 5
    limit_delay(memory, queue[DEADLINE])


def limit_delay(memory: Words, deadline: int) -> None:
    """Leave time for a late call, and for retries. Nor may the next packet queue behind this."""
    most = deadline - RETRY_SLOTS - (5 * memory[UNSTEADY_Q4] >> 4) - (6 * memory[JITTER_Q8] >> 8)
    most = min(most, 3 * memory[PERIOD_Q8] >> 10)
    memory[DELAY] = max(0, min(memory[DELAY], most))
