"""How a device finds the gateway's clock, and keeps in step with it across long sleeps."""

from array import array
from time import sleep_us

from tsra_agent.calls import NO_CALL
from tsra_agent.deadline_queue import SLOT, renumber
from tsra_agent.feedback import MISSED
from tsra_agent.words import LOW_28_BITS, since
from tsra_firmware.link import ccm, driver, frames, settings
from tsra_firmware.link.commands import take_command
from tsra_firmware.link.driver import air
from tsra_firmware.link.frames import get
from tsra_firmware.link.port import feed_watchdog, key_from, use_key
from tsra_firmware.link.sending import earn
from tsra_firmware.link.settings import AIRTIME_US, GUARD_US, SLOT_US
from tsra_firmware.link.state import CALL, EPOCH, UNTIMED, count, header, queue, words
from tsra_firmware.link.waiting import BEACON, DRIFT_PPM, SLEPT_MS, pace, pause, rest_until, time_to
from tsra_firmware.radio.ticks import ticks_add, ticks_diff, ticks_us
from tsra_firmware.radio.timing import DRIFT_BITS, MOST_MISSES

HEARD_SLOT = 0  # the last
HEARD_AT = 1  # the ticks at which that beacon began
PASSED_MS = 2  # since then, by the slots
MISSES = 3  # in a row
RESTING = 4  # slots before the next search, while the gateway is away
SLEEP_PPM = 5  # the doubt about the clock in sleep
ERROR_US = 6  # by which beacons came late, over the sleep in the next word
LEARNING_MS = 7
step = array("i", [0, 0, 0, 0, 0, settings.SLEEP_ERROR_PPM, 0, 0])

ENOUGH_SLEEP_MS = 20000  # to measure the drift by
LONGEST_REST_SLOTS = 32
LONGEST_PAUSE_US = 60000000
MOST_DOUBT_US = 1 << 28

beacon_key = key_from(settings.BEACON_KEY)


def join() -> None:
    """Search until a beacon comes, with ever longer pauses."""
    pause_us = 0
    while not hear(SLOT_US + AIRTIME_US[frames.COMMAND_BEACON_BYTES] + driver.WAKE_US, -1):
        pause_us = min(pause_us + (pause_us >> 2) + 100000, LONGEST_PAUSE_US)
        pause(pause_us)
        if driver.is_broken():
            driver.start()
    renumber(queue, step[HEARD_SLOT])
    words[UNTIMED] = step[HEARD_SLOT] + 1
    take_the_time()


def pass_slots(slots: int) -> None:
    pace[BEACON] = ticks_add(pace[BEACON], slots * SLOT_US)
    step[PASSED_MS] = min(step[PASSED_MS] + slots * (SLOT_US // 1000), 1 << 29)
    step[RESTING] = max(step[RESTING] - slots, 0)
    words[UNTIMED] += slots
    earn(slots)


def doubt_us() -> int:
    """Return by how much the coming beacon's moment may be misjudged."""
    awake_ms = max(step[PASSED_MS] - pace[SLEPT_MS], 0)
    asleep_s = min(pace[SLEPT_MS] // 1000, MOST_DOUBT_US // step[SLEEP_PPM])
    doubt = GUARD_US + (awake_ms >> DRIFT_BITS - 10) + asleep_s * step[SLEEP_PPM]
    doublings = min(max(step[MISSES] - 2, 0), 10)
    return min(doubt, MOST_DOUBT_US >> doublings) << doublings


def guard_us() -> int:
    """A window of one slot holds a beacon, however wrong the clock is."""
    return min(doubt_us(), SLOT_US >> 1)


def lead_us(quiet_slots: int) -> int:
    """Return how long before a beacon it must listen, after sleeping through some slots."""
    more_us = quiet_slots * SLOT_US // 1000000 * step[SLEEP_PPM]
    return min(doubt_us() + more_us, SLOT_US >> 1) + driver.WAKE_US


def is_in_step() -> bool:
    return step[MISSES] <= 2 and doubt_us() < 2 * GUARD_US


def is_too_late() -> bool:
    return time_to(guard_us() - GUARD_US - driver.WAKE_US) < 0


def follow(slot: int) -> int:
    """Listen for the beacon that opens a slot, and set the clock by it. Return its feedback."""
    words[CALL] = NO_CALL
    if step[RESTING]:
        return MISSED
    guard, epoch = guard_us(), words[EPOCH]
    oldest = slot - (2 * doubt_us()) // SLOT_US
    rest_until(-guard - driver.WAKE_US)
    # A search that opens late still lasts a slot, or each might miss the beacon in the same way.
    span_us = SLOT_US + driver.WAKE_US if guard == SLOT_US >> 1 else time_to(guard)
    if not hear(span_us + AIRTIME_US[frames.COMMAND_BEACON_BYTES], oldest):
        note_miss()
        return MISSED
    shift = since(step[HEARD_SLOT], slot)
    if epoch == words[EPOCH] and abs(shift) < MOST_DOUBT_US // SLOT_US:
        learn_drift(ticks_diff(step[HEARD_AT], pace[BEACON]) - shift * SLOT_US)
    take_the_time()
    words[CALL] = get(air, frames.CALL, 4)
    feedback = get(air, frames.FEEDBACK, 2) + MISSED
    if shift or epoch != words[EPOCH]:
        renumber(queue, queue[SLOT] + shift)
        return MISSED
    is_for_another_start = air[frames.ECHO] != frames.echo_of(header)
    return MISSED if feedback == settings.ADDRESS and is_for_another_start else feedback


def hear(span_us: int, oldest: int) -> bool:
    """Listen for a while, until a beacon comes that is authentic and no replay."""
    closes = ticks_add(ticks_us(), span_us)
    driver.listen()
    while True:
        now, length = ticks_us(), driver.received()
        if length > 0 and air[0] & frames.IS_BEACON:
            driver.switch_off()
            if is_fresh(length, oldest):
                step[HEARD_AT] = ticks_add(now, -AIRTIME_US[length] - (driver.POLL_US >> 1))
                if settings.HAS_COMMANDS and length == frames.COMMAND_BEACON_BYTES:
                    take_command(step[HEARD_SLOT])
                return True
            count(frames.REJECTED)
            driver.listen()
        if ticks_diff(now, closes) > 0 or driver.is_broken():
            driver.switch_off()
            return False
        feed_watchdog()
        sleep_us(driver.POLL_US)


def is_fresh(length: int, oldest: int) -> bool:
    if length != frames.BEACON_BYTES and length != frames.COMMAND_BEACON_BYTES:
        return False
    epoch, slot = get(air, frames.EPOCH, 3), get(air, frames.SLOT, 4) & LOW_28_BITS
    if epoch < words[EPOCH] or (epoch == words[EPOCH] and slot < max(oldest, step[HEARD_SLOT] + 1)):
        return False
    use_key(beacon_key)
    ccm.set_nonce(frames.FOR_BEACONS, epoch, slot, 0)
    if not ccm.unseal(air, 0, length - frames.TAG_BYTES, length - frames.TAG_BYTES):
        return False
    words[EPOCH], step[HEARD_SLOT] = epoch, slot
    return True


def take_the_time() -> None:
    pace[BEACON] = step[HEARD_AT]
    pace[SLEPT_MS] = step[PASSED_MS] = step[MISSES] = 0


def note_miss() -> None:
    count(frames.MISSED_BEACONS)
    step[MISSES] = min(step[MISSES] + 1, 2 * MOST_MISSES)
    if step[MISSES] > MOST_MISSES:
        step[RESTING] = min(1 << step[MISSES] - MOST_MISSES, LONGEST_REST_SLOTS)


def learn_drift(error_us: int) -> None:
    """Errors are summed over several beacons, in which those of reading the clock cancel."""
    if not settings.SLEEPS or abs(error_us) > 50000000:
        return
    step[ERROR_US] += error_us
    step[LEARNING_MS] += pace[SLEPT_MS]
    if step[LEARNING_MS] >= ENOUGH_SLEEP_MS or abs(step[ERROR_US]) > 50000000:
        most = 2 * settings.SLEEP_ERROR_PPM
        error_ppm = max(-most, min(10 * step[ERROR_US] // (step[LEARNING_MS] // 100 + 1), most))
        pace[DRIFT_PPM] = max(-most, min(pace[DRIFT_PPM] + error_ppm, most))
        step[SLEEP_PPM] = settings.SLEEP_WANDER_PPM + (abs(error_ppm) >> 2)
        step[ERROR_US] = step[LEARNING_MS] = 0
