"""The channel rule, as plain functions over integer arrays, so the fast engine compiles it too."""

from collections.abc import Iterator, Sequence

from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_agent.stream import STREAM_WORDS, chance, load_stream, swap_streams
from tsra_agent.words import LOW_28_BITS, Words, count_up, read_counter, zeros
from tsra_emulator.channel.links import STRENGTH_CDB, SUCCESS
from tsra_emulator.channel.links.models import bring_up_to, create_link
from tsra_emulator.channel.messages import Frame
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

# The channel's array is its random stream, these words, a row for each device, and their links.
NACK_STREAM = STREAM_WORDS
NACK_LOSS = NACK_STREAM + STREAM_WORDS
CAPTURE_CDB = NACK_LOSS + 1  # negative without capture
ROWS = CAPTURE_CDB + 1

LINK = 0  # where the device's link starts; see `tsra_emulator.channel.links`
DEADLINE = 1
LAST_BORN = 2  # the arrival slot and the tag of the last packet delivered
LAST_TAG = 3
DELIVERIES = 4  # a two-word counter
ROW_WORDS = 6

NOBODY = -1
ROUNDING = 1e-9  # so that ten frames 10 dB down add up to exactly 0 dB

FEEDBACK_LOSS = STREAM_WORDS
LOST_BEACON = FEEDBACK_LOSS + 1  # 1 if the last one was


def create_channel(plan: Plan) -> Words:
    channel = zeros(row_of(len(plan.devices)))
    load_stream(channel, list(plan.nack_seed_words))
    swap_streams(channel, NACK_STREAM)
    load_stream(channel, plan.channel_seed_words)
    channel[NACK_LOSS] = plan.nack_loss_q28
    channel[CAPTURE_CDB] = -1 if plan.capture_cdb is None else plan.capture_cdb
    links = plan.links or [{}] * len(plan.devices)
    for device, success_q28, link in zip(plan.devices, plan.success_q28, links, strict=True):
        channel[row_of(device.address) + LINK] = len(channel)
        channel.extend(create_link(success_q28, link))
        channel[row_of(device.address) + DEADLINE] = device.deadline
        forget_deliveries(channel, device.address)
    return channel


def row_of(address: int) -> int:
    return ROWS + ROW_WORDS * address


def link_in(channel: Words, slot: int, address: int) -> int:
    """Return where a device's SUCCESS and STRENGTH_CDB are counted from, as of this slot."""
    link = channel[row_of(address) + LINK]
    bring_up_to(channel, link, slot)
    return link


def forget_deliveries(channel: Words, address: int) -> None:
    row = row_of(address)
    channel[row + LAST_BORN] = -1
    channel[row + DELIVERIES] = channel[row + DELIVERIES + 1] = 0


def deliveries_of(channel: Words, address: int) -> int:
    return read_counter(channel, row_of(address) + DELIVERIES)


def was_delivered(channel: Words, slot: int, address: int, age: int, tag: int) -> bool:
    """A device sends its packets in order, so only the last one delivered can come again."""
    row = row_of(address)
    born = (slot - age) & LOW_28_BITS
    return channel[row + LAST_BORN] == born and channel[row + LAST_TAG] == tag


def judge_lone_frame(channel: Words, slot: int, frame: Frame) -> int:
    address, age, tag = frame.address, frame.age, frame.tag
    row = row_of(address)
    if not chance(channel, channel[link_in(channel, slot, address) + SUCCESS]):
        return CHANNEL_ERROR
    if was_delivered(channel, slot, address, age, tag):
        return REPEAT
    if age >= channel[row + DEADLINE]:
        return OVERDUE
    channel[row + LAST_BORN] = (slot - age) & LOW_28_BITS
    channel[row + LAST_TAG] = tag
    count_up(channel, row + DELIVERIES, 1)
    return DELIVERY


def captor(channel: Words, slot: int, senders: Sequence[int], count: int) -> int:
    """Return which of several senders drowns the rest, as an index into them, or NOBODY."""
    if channel[CAPTURE_CDB] < 0 or count < 2:
        return NOBODY
    strongest, peak_cdb, second_cdb = NOBODY, -(1 << 30), -(1 << 30)
    for index in range(count):
        strength_cdb = channel[link_in(channel, slot, senders[index]) + STRENGTH_CDB]
        second_cdb = max(second_cdb, min(strength_cdb, peak_cdb))
        if strength_cdb > peak_cdb:
            strongest, peak_cdb = index, strength_cdb
    bearable_cdb = peak_cdb - channel[CAPTURE_CDB]
    if second_cdb > bearable_cdb or second_cdb == peak_cdb:
        return NOBODY
    rest = 0.0  # as a share of what the strongest can bear
    for index in range(count):
        if index != strongest:
            strength_cdb = channel[channel[row_of(senders[index]) + LINK] + STRENGTH_CDB]
            rest += 10.0 ** ((strength_cdb - bearable_cdb) / 1000)
    return strongest if rest <= 1 + ROUNDING else NOBODY


def judge(channel: Words, slot: int, senders: int, frame: Frame) -> int:
    """Return a slot's outcome. The frame is looked at only when there is one sender.

    A `captor` counts as the one sender.
    """
    if senders == 1:
        return judge_lone_frame(channel, slot, frame)
    return COLLISION if senders else IDLE


def feedback_for(outcome: int, address: int) -> int:
    if outcome == IDLE:
        return SILENCE
    if outcome in (COLLISION, CHANNEL_ERROR):
        return NACK
    return address


def broadcast(channel: Words, outcome: int, address: int) -> int:
    """Return the feedback that goes out: the access point may take a failed slot for silence."""
    feedback = feedback_for(outcome, address)
    if channel[NACK_LOSS] and feedback == NACK:
        swap_streams(channel, NACK_STREAM)
        if chance(channel, channel[NACK_LOSS]):
            feedback = SILENCE
        swap_streams(channel, NACK_STREAM)
    return feedback


def lost_nacks(plan: Plan) -> Iterator[bool]:
    """Yield, for each failed slot of a run in turn, whether it was taken for silence."""
    channel = create_channel(plan)
    while True:
        yield broadcast(channel, COLLISION, 0) == SILENCE


def create_hearing(device: DeviceSetup) -> Words:
    """Return the downlink to one device, which loses feedback at random."""
    hearing = zeros(LOST_BEACON + 1)
    load_stream(hearing, device.hearing_seed_words)
    hearing[FEEDBACK_LOSS] = device.feedback_loss_q28
    return hearing


def as_heard(hearing: Words, feedback: int) -> int:
    if hearing[FEEDBACK_LOSS]:
        hearing[LOST_BEACON] = chance(hearing, hearing[FEEDBACK_LOSS])
        if hearing[LOST_BEACON]:
            return MISSED
    return feedback
