"""The gateway: it keeps the slot clock, makes the calls, and answers each slot in the next beacon.

It knows no device until the host admits it, and works each one's key out from the master key.
"""

import gc
from array import array

from tsra_agent.calls import NO_HINT
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_agent.gateway.policy import create_gateway, hear_slot, next_call
from tsra_agent.words import LOW_28_BITS
from tsra_firmware.link import ccm, driver, frames, host, lines, settings
from tsra_firmware.link.driver import air
from tsra_firmware.link.frames import get, put
from tsra_firmware.link.host import admitted, commands, status
from tsra_firmware.link.port import CIPHER, CLEAR, block, encrypt, key_from, use_key
from tsra_firmware.link.sending import can_afford, earn, send_at
from tsra_firmware.link.settings import GUARD_US, SEND_US, SLOT_US
from tsra_firmware.link.start_record import BOARD, COUNT
from tsra_firmware.link.starting import RETRY_US, say_started, start_board
from tsra_firmware.link.starts import own_board
from tsra_firmware.link.waiting import BEACON, pace, pause, rest_until, time_to
from tsra_firmware.radio.ticks import ticks_add, ticks_us

LOUD_DB = 8  # above the noise, for a slot to count as used
COLLECT_EVERY = 16  # slots
LISTENER_EVERY = 4  # slots between tries of a command

policy = create_gateway(settings.ADDRESSES)
last_packets = array("i", range(-settings.ADDRESSES, 0))
master_key = key_from(settings.MASTER_KEY)
beacon_key = key_from(settings.BEACON_KEY)
echo = bytearray(1)


def serve() -> None:
    status[lines.KIND] = lines.STATUS
    put(status, lines.NETWORK, 2, settings.NETWORK_ID)
    put(status, lines.DIGEST, 2, settings.DIGEST)
    try:
        while True:
            record = start_board()
            while record[BOARD] != own_board():  # it would repeat the original's nonces
                print("tsra error: its files were copied from another gateway; flash it again")
                pause(RETRY_US)
            epoch = record[COUNT]
            put(status, lines.EPOCH, 3, epoch)
            say_started()
            keep_slots(epoch)
    finally:
        driver.switch_off()


def keep_slots(epoch: int) -> None:
    feedback = SILENCE
    pace[BEACON] = ticks_add(ticks_us(), settings.JUDGE_US)
    for slot in range(frames.EPOCH_SLOTS):
        call = next_call(policy, slot)
        earn(1)
        rest_until(-settings.JUDGE_US)
        pass_over_frames(False)  # short frames may miss each other, so a second is no stranger
        send_at(0, write_beacon(epoch, slot, feedback, call))
        if driver.is_broken():
            tally(lines.RADIO_FAULTS)
            driver.start()
        driver.listen()
        host.listen()
        if slot:
            host.report()
        if slot % COLLECT_EVERY == 0:
            gc.collect()  # while the devices decide
        put(status, lines.SLOT, 4, slot)
        put(status, lines.CALL, 4, call)
        feedback = judge(epoch, slot, senses_frame())
        pace[BEACON] = ticks_add(pace[BEACON], SLOT_US)


def write_beacon(epoch: int, slot: int, feedback: int, call: int) -> int:
    """Return its length."""
    end = frames.COMMAND_TO
    if commands and write_command(epoch, slot, feedback):
        end = frames.COMMAND_END + frames.TAG_BYTES
    put(air, frames.SLOT, 4, slot)
    air[frames.SLOT] |= frames.IS_BEACON
    put(air, frames.EPOCH, 3, epoch)
    put(air, frames.FEEDBACK, 2, feedback - MISSED)
    air[frames.ECHO] = echo[0]
    put(air, frames.CALL, 4, call)
    use_key(beacon_key)
    ccm.set_nonce(frames.FOR_BEACONS, epoch, slot, 0)
    ccm.seal(air, 0, end, end)
    return end + frames.TAG_BYTES


def write_command(epoch: int, slot: int, acknowledged: int) -> bool:
    """A sleeper hears only the beacon with its ACK. Listeners take turns."""
    chosen = -1
    for address, command in list(commands.items()):
        if slot > get(command, lines.LAST_SLOT, 4) or not admitted[address]:
            del commands[address]
        elif address == acknowledged or (
            chosen < 0 and command[lines.LISTENS] and (slot + address) % LISTENER_EVERY == 0
        ):
            chosen = address
    if chosen < 0 or not can_afford(frames.COMMAND_BEACON_BYTES):
        return False
    put(air, frames.COMMAND_TO, 2, chosen)
    for index in range(frames.COMMAND_END - frames.COMMAND_ID):
        air[frames.COMMAND_ID + index] = commands[chosen][lines.BODY + index]
    use_key_of(chosen << frames.GENERATION_BITS | admitted[chosen])
    ccm.set_nonce(frames.FOR_COMMANDS, epoch, slot, get(commands[chosen], lines.BOOT, 2))
    ccm.seal(air, frames.COMMAND_TO, frames.COMMAND_ID, frames.COMMAND_END)
    return True


def use_key_of(sender: int) -> None:
    use_key(master_key)
    put(block, CLEAR, 15, sender)
    block[CLEAR + 15] = frames.FOR_FRAMES
    encrypt()
    use_key(key_from(block[CIPHER : CIPHER + 16]))


def senses_frame() -> bool:
    """Most collisions leave no flag, so listen for energy where the frames should be."""
    if time_to(SEND_US - GUARD_US) < 0:
        return False
    rest_until(SEND_US - 2 * GUARD_US)
    pass_over_frames(True)
    noise = driver.loudest(0)
    return driver.loudest(max(time_to(SEND_US + 2 * GUARD_US), 0)) < noise - LOUD_DB


def pass_over_frames(is_early: bool) -> None:
    """None of ours is due, but there may be another gateway."""
    length = driver.received()
    while length > 0:
        if is_early or air[0] & frames.IS_BEACON:
            note_stray(length)
        length = driver.received()


def note_stray(length: int) -> None:
    is_rival = False
    if air[0] & frames.IS_BEACON and length >= frames.BEACON_BYTES:
        use_key(beacon_key)
        slot = get(air, frames.SLOT, 4) & LOW_28_BITS
        ccm.set_nonce(frames.FOR_BEACONS, get(air, frames.EPOCH, 3), slot, 0)
        is_rival = ccm.unseal(air, 0, length - frames.TAG_BYTES, length - frames.TAG_BYTES)
    tally(lines.RIVALS if is_rival else lines.REJECTED)


def judge(epoch: int, slot: int, is_loud: bool) -> int:
    rest_until(settings.JUDGE_AT_US)
    length = driver.received()
    outcome = lines.FAILED if is_loud or length < 0 else lines.QUIET
    if length > 0:
        if is_authentic(epoch, slot, length - frames.TAG_BYTES):
            outcome = take_frame(length - frames.TAG_BYTES)
        else:
            note_stray(length)
    status[lines.OUTCOME] = outcome
    if outcome != lines.NEW and outcome != lines.REPEATED:
        feedback = NACK if outcome == lines.FAILED else SILENCE
        hear_slot(policy, slot, feedback, 0, NO_HINT)
        return feedback
    address, terms = get(air, frames.SENDER, 3) >> frames.GENERATION_BITS, get(air, frames.AGE, 2)
    hint = get(air, frames.EXTRAS, 4) if terms >> frames.AGE_BITS & frames.HAS_HINT else NO_HINT
    hear_slot(policy, slot, address, terms & (1 << frames.AGE_BITS) - 1, hint)
    echo[0] = frames.echo_of(air)
    if address in commands:
        settle_command(address, terms >> frames.AGE_BITS)
    return address


def is_authentic(epoch: int, slot: int, end: int) -> bool:
    """The nonce has the slot in it, so a frame that is replayed later does not open."""
    if air[0] & frames.IS_BEACON or end < frames.EXTRAS:
        return False
    use_key_of(get(air, frames.SENDER, 3))
    ccm.set_nonce(frames.FOR_FRAMES, epoch, slot, get(air, frames.BOOT, 2))
    return ccm.unseal(air, 0, frames.PACKET, end)


def take_frame(end: int) -> int:
    sender, boot = get(air, frames.SENDER, 3), get(air, frames.BOOT, 2)
    address = sender >> frames.GENERATION_BITS
    record = status[: lines.CONTENT] + air[:end]
    record[lines.KIND], record[lines.STRENGTH] = lines.FRAME, driver.strength()
    outcome = lines.FULL if host.is_full() else lines.NEW
    generation = admitted[address] if address < settings.ADDRESSES else 0
    if not generation or generation != sender & frames.MOST_GENERATION or boot == frames.COPY:
        outcome = lines.STRANGER
    elif outcome == lines.NEW:
        # A device sends its packets in order, so only its last one can come again.
        packet = (boot + (generation << 8) & 0x3FFF) << 16 | get(air, frames.PACKET, 2)
        if packet == last_packets[address]:
            outcome = lines.REPEATED
        last_packets[address] = packet
    record[lines.VERDICT] = outcome
    if outcome < lines.STRANGER:
        host.hold(record)
    else:
        host.strangers.append(record)
    return outcome


def settle_command(address: int, flags: int) -> None:
    """Drop it once it is done, or the device has started again."""
    done = air[frames.EXTRAS + (4 if flags & frames.HAS_HINT else 0)] & frames.MOST_COMMAND_ID
    is_same_start = get(commands[address], lines.BOOT, 2) == get(air, frames.BOOT, 2)
    if not is_same_start or not flags & frames.HAS_DONE or done == commands[address][lines.BODY]:
        del commands[address]


def tally(at: int) -> None:
    put(status, at, 2, get(status, at, 2) + 1)
