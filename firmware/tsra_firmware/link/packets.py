"""Puts a device's most urgent packet into a frame, seals it and sends it."""

from array import array

from tsra_agent import deadline_queue
from tsra_agent.calls import HINT
from tsra_firmware.link import ccm, driver, frames, program, settings
from tsra_firmware.link.beacons import is_in_step
from tsra_firmware.link.commands import own_key
from tsra_firmware.link.driver import air
from tsra_firmware.link.frames import put
from tsra_firmware.link.port import use_key
from tsra_firmware.link.sending import send_at
from tsra_firmware.link.state import (
    DONE,
    EPOCH,
    count,
    counters,
    header,
    memory,
    own_boot,
    queue,
    words,
)

SEALED_EPOCH = 0  # the last nonce's; the next must be later
SEALED_SLOT = 1
UNCOUNTED = 2  # packets delivered since the counters were
HAS_COUNTERS = 3  # 1 if the last frame had them
COUNTED_SLOT = 4  # in which they were last delivered
last = array("i", [-1, 0, frames.COUNTERS_EVERY, 0, 0])
last_error = [b""]  # that the last frame had


def send_packet() -> None:
    """Send it in its place in the slot, or not at all."""
    epoch, slot = words[EPOCH], queue[deadline_queue.SLOT]
    count(frames.SENT)
    if is_in_step() and (epoch > last[SEALED_EPOCH] or slot > last[SEALED_SLOT]):
        last[SEALED_EPOCH], last[SEALED_SLOT] = epoch, slot
        end = write_frame()
        use_key(own_key)
        ccm.set_nonce(frames.FOR_FRAMES, epoch, slot, own_boot())
        ccm.seal(air, 0, frames.PACKET, end)
        was_sent = send_at(settings.SEND_US, end + frames.TAG_BYTES)
        driver.switch_off()
        if was_sent:
            return
    counters[frames.SENT] = counters[frames.SENT] - 1 & 0xFFFF
    count(frames.WITHHELD)


def note_delivery() -> None:
    if last[HAS_COUNTERS]:
        last[UNCOUNTED], last[COUNTED_SLOT] = 0, last[SEALED_SLOT]
    last[UNCOUNTED] = min(last[UNCOUNTED] + 1, frames.COUNTERS_EVERY)
    if settings.HAS_PROGRAM and program.error[0] is last_error[0]:
        program.error[0] = b""


def write_frame() -> int:
    """Return where it ends, without its tag."""
    append(0, header, 0)
    if own_boot() == frames.COPY:
        put(air, frames.PACKET, frames.EXTRAS - frames.PACKET, 0)
        return frames.EXTRAS
    put(air, frames.PACKET, 2, queue[deadline_queue.DELIVERED] + queue[deadline_queue.EXPIRED])
    at, flags = frames.EXTRAS, 0
    if settings.FOLLOWS_CALLS:
        put(air, at, 4, memory[HINT])
        at, flags = at + 4, frames.HAS_HINT
    if settings.HAS_COMMANDS:
        air[at] = words[DONE]
        at, flags = at + 1, flags | frames.HAS_DONE
    if settings.HAS_PROGRAM:
        last_error[0] = program.error[0]
    if abs(last[SEALED_SLOT] - last[COUNTED_SLOT]) > frames.COUNTERS_AFTER:
        last[UNCOUNTED] = frames.COUNTERS_EVERY
    last[HAS_COUNTERS] = last[UNCOUNTED] >= frames.COUNTERS_EVERY and not last_error[0]
    if last[HAS_COUNTERS]:
        at, flags = write_counters(at), flags | frames.HAS_COUNTERS
    if settings.HAS_PROGRAM:
        payload = program.head_payload()
        air[frames.PACKET], air[frames.PACKET + 1] = payload[0], payload[1]
        flags |= frames.HAS_VALUES if len(payload) > 2 else 0
        at = append(append(at, payload, 2), last_error[0], 0)
    put(air, frames.AGE, 2, flags << frames.AGE_BITS | deadline_queue.age_of(queue))
    return at


def write_counters(at: int) -> int:
    counters[frames.AWAKE_SLOTS] = queue[deadline_queue.AWAKE] & 0xFFFF
    counters[frames.WAKEUPS] = queue[deadline_queue.WAKEUPS] & 0xFFFF
    for index in range(frames.COUNTERS):
        put(air, at + 2 * index, 2, counters[index])
    return at + 2 * frames.COUNTERS


def append(at: int, data: "bytes | bytearray", first: int) -> int:
    for index in range(first, len(data)):
        air[at] = data[index]
        at += 1
    return at
