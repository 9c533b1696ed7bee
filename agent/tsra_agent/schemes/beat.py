"""How `timely` sends by the clock: it finds its traffic's period, and keeps one slot in each.

That slot is its home. Neighbours on the same period have homes too, so the device remembers which
phases of the period it heard taken, and retries only in the others.
"""

from tsra_agent.deadline_queue import DEADLINE, SENDING, SLOT
from tsra_agent.feedback import BUSY, IDLE, SUCCESSFUL
from tsra_agent.schemes.levels import LEVELS_END
from tsra_agent.words import LOW_28_BITS, Words

LAST_BEAT = LEVELS_END  # when the last packet that came on the beat expires
BEATS = LAST_BEAT + 1  # grows with packets on the beat, and is halved by any other
PERIOD_Q10 = BEATS + 1  # the mean gap between beats
PERIOD = PERIOD_Q10 + 1
HOME = PERIOD + 1  # a slot in which this device was acknowledged
MISSES = HOME + 1  # failures at home, running
TAKEN = MISSES + 1  # a bit for each phase, 16 to a word; longer periods wrap round
TAKEN_WORDS = 16
BEAT_END = TAKEN + TAKEN_WORDS

SURE_BEATS = 4  # random traffic seldom has so many like gaps
MOST_BEATS = 64
SHORTEST_PERIOD = 8  # below this, a device that is merely busy would pass for periodic
LONGEST_PERIOD = 1 << 19
HOMELESS = 5  # misses; fewer, and channel errors would keep the fleet moving


def hear_beat(memory: Words, expiry: int) -> bool:
    """Take in a new packet. Return whether it came within an eighth of a period of the beat."""
    gap = min((expiry - memory[LAST_BEAT]) & LOW_28_BITS, LONGEST_PERIOD)
    if abs(gap - memory[PERIOD]) > memory[PERIOD] >> 3:
        memory[BEATS] >>= 1
        if memory[BEATS]:
            return False
    memory[LAST_BEAT] = expiry
    memory[BEATS] = min(memory[BEATS] + 1, MOST_BEATS)
    memory[PERIOD_Q10] += ((gap << 10) - memory[PERIOD_Q10]) // memory[BEATS]
    memory[PERIOD] = (memory[PERIOD_Q10] + 512) >> 10
    return True


def slots_to_home(memory: Words, queue: Words) -> int:
    return (memory[HOME] - queue[SLOT]) % memory[PERIOD]


def has_home_ahead(memory: Words, queue: Words, lead: int) -> bool:
    """Return whether this packet's home is still to come. Give up one too late to retry after."""
    age = queue[DEADLINE] - lead
    offset = (slots_to_home(memory, queue) + age) % memory[PERIOD]
    if 2 * offset > queue[DEADLINE]:
        memory[MISSES] = HOMELESS
    return memory[MISSES] < HOMELESS and age <= offset


def is_taken(memory: Words, queue: Words) -> int:
    phase = queue[SLOT] % memory[PERIOD]
    return memory[TAKEN + (phase >> 4 & TAKEN_WORDS - 1)] >> (phase & 15) & 1


def note_phase(memory: Words, queue: Words, observation: int) -> None:
    """Another's NACK shows nothing: it may be a home's channel error, or retries colliding."""
    phase = queue[SLOT] % memory[PERIOD]
    word = TAKEN + (phase >> 4 & TAKEN_WORDS - 1)
    if observation == BUSY or (queue[SENDING] and observation != SUCCESSFUL):
        memory[word] |= 1 << (phase & 15)
    elif observation == IDLE:
        memory[word] &= ~(1 << (phase & 15))
