"""The channel rule, as plain functions over integer arrays, so the fast engine compiles it too."""

from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_agent.stream import STREAM_WORDS, chance, load_stream
from tsra_agent.words import LOW_28_BITS, Words, zeros
from tsra_emulator.plan import DeviceSetup, Plan

# How a slot ended. The last two were decoded and acknowledged, but deliver nothing.
IDLE = 0
DELIVERY = 1
COLLISION = 2
CHANNEL_ERROR = 3
REPEAT = 4  # a packet that was delivered before, whose ACK the sender missed
OVERDUE = 5  # a packet past its deadline
OUTCOMES = 6
OUTCOME_NAMES = ("idle", "delivered", "collision", "channel error", "repeat", "overdue")

# The channel's array is its random stream, then one row of these for each device.
SUCCESS = 0
DEADLINE = 1
LAST_BORN = 2  # the arrival slot and the tag of the last packet delivered
LAST_TAG = 3
ROW_WORDS = 4

FEEDBACK_LOSS = STREAM_WORDS


def create_channel(plan: Plan) -> Words:
    channel = zeros(row_of(len(plan.devices)))
    load_stream(channel, plan.channel_seed_words)
    for device, success_q28 in zip(plan.devices, plan.success_q28, strict=True):
        channel[row_of(device.address) + SUCCESS] = success_q28
        channel[row_of(device.address) + DEADLINE] = device.deadline
        forget_deliveries(channel, device.address)
    return channel


def row_of(address: int) -> int:
    return STREAM_WORDS + ROW_WORDS * address


def forget_deliveries(channel: Words, address: int) -> None:
    channel[row_of(address) + LAST_BORN] = -1


def was_delivered(channel: Words, slot: int, address: int, age: int, tag: int) -> bool:
    """A device sends its packets in order, so only the last one delivered can come again."""
    row = row_of(address)
    born = (slot - age) & LOW_28_BITS
    return channel[row + LAST_BORN] == born and channel[row + LAST_TAG] == tag


def judge_lone_frame(channel: Words, slot: int, address: int, age: int, tag: int) -> int:
    row = row_of(address)
    if not chance(channel, channel[row + SUCCESS]):
        return CHANNEL_ERROR
    if was_delivered(channel, slot, address, age, tag):
        return REPEAT
    if age >= channel[row + DEADLINE]:
        return OVERDUE
    channel[row + LAST_BORN] = (slot - age) & LOW_28_BITS
    channel[row + LAST_TAG] = tag
    return DELIVERY


def judge(channel: Words, slot: int, senders: int, address: int, age: int, tag: int) -> int:
    """Return a slot's outcome. The frame is looked at only when there is one sender."""
    if senders == 1:
        return judge_lone_frame(channel, slot, address, age, tag)
    return COLLISION if senders else IDLE


def feedback_for(outcome: int, address: int) -> int:
    if outcome == IDLE:
        return SILENCE
    if outcome in (COLLISION, CHANNEL_ERROR):
        return NACK
    return address


def create_hearing(device: DeviceSetup) -> Words:
    """Return the downlink to one device, which loses feedback at random."""
    hearing = zeros(FEEDBACK_LOSS + 1)
    load_stream(hearing, device.hearing_seed_words)
    hearing[FEEDBACK_LOSS] = device.feedback_loss_q28
    return hearing


def as_heard(hearing: Words, feedback: int) -> int:
    if hearing[FEEDBACK_LOSS] and chance(hearing, hearing[FEEDBACK_LOSS]):
        return MISSED
    return feedback
