"""What a `guided` device learns of its own traffic: whether it keeps time, and how busy it is."""

from tsra_agent.calls import HINT, MOST_PERIOD
from tsra_agent.words import LOW_28_BITS, Words

ARRIVED_AT = HINT + 1  # the slot of the last arrival; -1 before the first
LAST_GAP = ARRIVED_AT + 1
MEAN_GAP_Q4 = LAST_GAP + 1
GAPS = MEAN_GAP_Q4 + 1  # in that mean
STRAY_SLOTS = GAPS + 1  # from the last arrival that was on the beat to the last of all
STRAYS = STRAY_SLOTS + 1
PERIOD_Q8 = STRAYS + 1
NEXT_Q8 = PERIOD_Q8 + 1  # from the last arrival on the beat to the one that is expected
JITTER_Q8 = NEXT_Q8 + 1  # the mean error of that
BEATS = JITTER_Q8 + 1  # the gaps behind the period
KEEPS_TIME = BEATS + 1  # 1 if a call at the latest likely arrival is in good time for the earliest
RHYTHM_END = KEEPS_TIME + 1

MOST_GAPS = 16
MOST_STRAYS = 6
SHORTEST_PERIOD = 4  # a busier device is as well off with polls, and has no time for more sums


def is_busy(memory: Words, deadline: int) -> bool:
    """Polls cost less than contention once a packet comes in every one and a half deadlines."""
    return memory[GAPS] >= 5 and memory[MEAN_GAP_Q4] < 2 + deadline + (deadline >> 1) << 4


def note_arrival(memory: Words, slot: int) -> int:
    """Return the gap since the last, or 0 if there is no beat to look for in it."""
    gap = 0
    if memory[ARRIVED_AT] >= 0:
        gap = min(slot - memory[ARRIVED_AT] & LOW_28_BITS, MOST_PERIOD)
        memory[GAPS] = min(memory[GAPS] + 1, MOST_GAPS)
        memory[MEAN_GAP_Q4] += ((gap << 4) - memory[MEAN_GAP_Q4]) // memory[GAPS]
        if memory[MEAN_GAP_Q4] < SHORTEST_PERIOD << 4 and memory[GAPS] == MOST_GAPS:
            gap = memory[BEATS] = memory[KEEPS_TIME] = memory[STRAY_SLOTS] = 0
    memory[ARRIVED_AT] = slot
    return gap


def note_gap(memory: Words, gap: int, deadline: int) -> None:
    error_q8 = (gap + memory[STRAY_SLOTS] << 8) - memory[NEXT_Q8]
    if not memory[KEEPS_TIME]:
        if gap == memory[LAST_GAP] and gap > 2 * deadline:
            start_beat(memory, gap)  # what came before no longer counts
            error_q8 = 0
    elif abs(error_q8) <= 4 * memory[JITTER_Q8] + (memory[PERIOD_Q8] >> 3) + 256:
        if memory[STRAYS]:
            memory[STRAYS] -= 1
    elif error_q8 < 0 and memory[STRAYS] < MOST_STRAYS:  # well ahead of the clock, as an alarm is
        memory[STRAYS] += 2
        memory[STRAY_SLOTS] += gap
        return
    else:
        memory[BEATS] = 0
    memory[LAST_GAP] = gap
    memory[STRAY_SLOTS] = 0
    if memory[BEATS]:
        follow_beat(memory, error_q8, deadline)
    else:
        start_beat(memory, gap)


def start_beat(memory: Words, gap: int) -> None:
    memory[BEATS] = 1
    memory[PERIOD_Q8] = memory[NEXT_Q8] = gap << 8
    memory[JITTER_Q8] = memory[STRAYS] = memory[KEEPS_TIME] = 0


def follow_beat(memory: Words, error_q8: int, deadline: int) -> None:
    """The period is a running mean, and the phase moves a part of the way to each arrival."""
    beats = memory[BEATS]
    if beats < MOST_GAPS:
        memory[BEATS] += 1
    memory[JITTER_Q8] += (abs(error_q8) - memory[JITTER_Q8]) // beats
    memory[PERIOD_Q8] += (error_q8 + memory[NEXT_Q8] - memory[PERIOD_Q8]) // (beats + 1)
    memory[NEXT_Q8] = memory[PERIOD_Q8] - (0 if beats == 1 else error_q8 - (error_q8 >> 2))
    is_steady = 5 * memory[JITTER_Q8] <= memory[PERIOD_Q8] < MOST_PERIOD << 8
    memory[KEEPS_TIME] = 1 if is_steady and 6 * memory[JITTER_Q8] <= deadline << 8 else 0
