"""What the keys promise, on the model. Frames are opened here by another AES-CCM than ours."""

import contextlib
from random import Random

import pytest
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESCCM

from lora_rig import COUNTER, VALVE
from tsra_emulator.microbit.medium import Fate
from tsra_firmware.link import frames, lines, start_record
from tsra_host.link import troubles
from tsra_host.link.keys import derived_key
from tsra_host.link.lines import line_of

LISTENER = VALVE | dict(sleep=False, period=1000, phase=900)


def nonce_of(net, purpose, beacon, boot=0):
    epoch, slot = beacon[frames.EPOCH : frames.FEEDBACK], bytes([beacon[0] & 0xF, *beacon[1:4]])
    return bytes([purpose]) + net.network.keys.network.to_bytes(2) + epoch + slot + boot.to_bytes(3)


def beacon_key(net):
    return derived_key(net.network.master_key, net.network.digest, frames.FOR_BEACONS)


def keys_and_nonces(net):
    """Open each frame that a board has sent, under the nonce of one of the beacons before it."""
    beacons, used = [], []
    for frame in net.sent:
        data = frame.payload
        if data[0] & frames.IS_BEACON:
            beacons.append(data)
            key, nonces, hidden = beacon_key(net), [nonce_of(net, frames.FOR_BEACONS, data)], -4
        else:
            key = derived_key(net.network.master_key, int.from_bytes(data[:3]), frames.FOR_FRAMES)
            boot, hidden = int.from_bytes(data[3:5]), frames.PACKET
            last = int.from_bytes(nonce_of(net, frames.FOR_FRAMES, beacons[-1], boot))
            # It may have gone on by its own clock, or be following an older beacon.
            nonces = [(last + (ahead << 24)).to_bytes(13) for ahead in range(4)]
            nonces += [nonce_of(net, frames.FOR_FRAMES, beacon, boot) for beacon in beacons]
        for nonce in nonces:
            with contextlib.suppress(InvalidTag):
                AESCCM(key, 4).decrypt(nonce, data[hidden:], data[:hidden])
                used += [(key, nonce)] * (frame.sender is not None)
                break
        else:
            raise AssertionError(f"{data.hex()} does not open")
    return used


def cut_power_in_its_flash_write(net, board):
    saves = board.saves
    board.reset()
    while board.saves == saves:
        net.air.run(10_000)
    assert b"" in [board.files[name] for name in start_record.FILES]
    board.reset()


def test_no_nonce_repeats(rig):
    net = rig(COUNTER | dict(name="a", period=4))
    device = net.network.devices["a"]
    for upset in (
        lambda: net.devices["a"].reset(),
        lambda: net.gateway.reset(),
        lambda: cut_power_in_its_flash_write(net, net.devices["a"]),
        lambda: cut_power_in_its_flash_write(net, net.gateway),
    ):
        net.run(25)
        upset()
    net.run(25)
    for board, role in ((net.gateway, None), (net.devices["a"], device)):
        board.power_off()
        fresh = net.flash(role)
        board.files = fresh.files
        net.air.remove(fresh)
        board.reset()
    net.session.change_network(net.network)
    net.run(25)
    assert net.accounts["a"].generation == 2 and net.turns[-1].status.epoch > 10_000

    # With the gateway off, a device that has restarted is played the same old beacons twice.
    old = [frame for frame in net.sent if frame.sender is net.gateway][-15:]
    net.gateway.power_off()
    for _ in range(2):
        net.devices["a"].reset()
        sent = len(net.sent)
        for frame in old:
            net.air.inject(frame.payload, frame.tuning, net.air.now_us + 1000)
            net.air.run(net.network.slot_us)
        assert any(frame.sender is net.devices["a"] for frame in net.sent[sent:])
    used = keys_and_nonces(net)
    assert len(set(used)) == len(used) > 150


def in_a_quiet_slot(net, payload, as_beacon=False):
    """Send something in a device's place in the next slot, or in the gateway's while it is deaf."""
    beacon = [frame for frame in net.sent if frame.sender is net.gateway][-1]
    start_us = beacon.start_us + 2 * net.network.slot_us
    net.air.inject(
        payload, beacon.tuning, start_us + (0 if as_beacon else net.network.timing.send_us)
    )
    net.run(3)


def test_a_replayed_altered_or_forged_frame_changes_nothing_and_is_counted(rig):
    net = rig(COUNTER | dict(name="a", period=1000, phase=10))
    net.run(20)
    real = [frame.payload for frame in net.sent if frame.sender is net.devices["a"]][-1]
    random, before = Random(1), list(net.packets["a"])
    altered = [
        real[:at] + bytes([real[at] ^ 1]) + real[at + 1 :] for at in (2, 4, 9, len(real) - 1)
    ]
    noise = [random.randbytes(length) for length in (1, 3, 4, 12, 13, 17, 18, 30, 60, 90)]
    fakes = [real, *altered, *noise]
    for fake in fakes:
        in_a_quiet_slot(net, fake)
    assert net.packets["a"] == before and len(before) == 2
    assert net.turns[-1].status.rejected == len(fakes) and net.turns[-1].status.epoch == 1
    assert troubles.FOREIGN in troubles.between(net.turns[0].status, net.turns[-1].status)


def test_no_line_from_the_host_upsets_the_gateway(rig):
    net, random = rig(COUNTER | dict(name="a")), Random(2)
    net.run(10)
    for _ in range(80):
        record = bytes([random.randrange(7), 0, 0, 1]) + random.randbytes(
            random.choice([0, 2, 6, 15, 30])
        )
        noise = random.randbytes(random.randrange(40)).replace(b"\x03", b"#")
        net.gateway.serial.write(noise + line_of(lines.TO_GATEWAY, record))
        net.run(1)
    net.run(20)
    assert [turn.status.slot for turn in net.turns] == list(range(len(net.turns)))
    assert (
        net.values("a", "n") == list(range(1, len(net.values("a", "n")) + 1))
        and len(net.turns) > 100
    )
    assert len(net.values("a", "n")) > 8


def offer(net, tag, value, boot=1):
    net.session.offer(0, boot, net.turns[-1].status.slot + 30, True, tag, 0, value)


def test_a_false_beacon_neither_acknowledges_nor_commands(rig):
    net = rig(LISTENER)
    board = net.devices["valve"]
    net.run(10)
    offer(net, 1, True)
    net.run(12)
    offer(net, 2, False)
    net.run(12)
    assert board.serial.read().count(b"command open") == 2
    beacons = [frame.payload for frame in net.sent if frame.sender is net.gateway]
    old = next(data for data in beacons if len(data) == frames.COMMAND_BEACON_BYTES)

    def next_head(data):
        """As the gateway would number its beacon two slots on."""
        return (int.from_bytes(last) + 2).to_bytes(4) + data[4:-4]

    def stolen_seal(head):
        nonce = nonce_of(net, frames.FOR_BEACONS, head)
        return head + AESCCM(beacon_key(net), 4).encrypt(nonce, b"", head)

    fakes = [
        lambda: old,  # replayed
        lambda: next_head(old) + old[-4:],  # renumbered
        lambda: stolen_seal(next_head(old)),  # by one who has a board's beacon key
    ]
    fate = net.links.fate
    for fake in fakes:
        last = [frame.payload for frame in net.sent if frame.sender is net.gateway][-1][:4]
        net.links.fate = lambda f, to, others: fate(f, to, others if f.sender else [])
        beacon = [frame for frame in net.sent if frame.sender is net.gateway][-1]
        net.air.inject(fake(), beacon.tuning, beacon.start_us + 2 * net.network.slot_us - 1000)
        net.run(4)
    assert b"command" not in board.serial.read()
    for tag in range(3, 19):  # until its counters travel
        offer(net, tag, False)
        net.run_until(lambda tag=tag: net.accounts["valve"].done == tag)
    assert net.counts["valve"]["ignored"] == len(fakes)


def test_a_replayed_acknowledgement_does_not_lose_a_packet(rig):
    net = rig(COUNTER | dict(name="a", period=40, phase=10, deadline=30))
    net.run_until(lambda: net.values("a", "n"))
    ack = next(f for f in reversed(net.sent) if f.payload[frames.FEEDBACK : frames.ECHO] == b"\0\3")
    sent, fate = len(net.sent), net.links.fate
    net.links.fate = lambda frame, to, _: Fate.UNHEARD if to is net.gateway else Fate.HEARD
    while not (mine := [f for f in net.sent[sent:] if f.sender is net.devices["a"]]):
        net.air.run(50_000)
    due_us = mine[0].start_us - net.network.timing.send_us + net.network.slot_us
    net.air.inject(ack.payload, ack.tuning, due_us - 1000)
    net.run(2)
    net.links.fate = fate
    net.run(25)
    assert net.values("a", "n") == [1, 2]


def test_a_command_for_an_earlier_start_is_not_carried_out(rig):
    net = rig(LISTENER)
    net.run(10)
    net.devices["valve"].reset()
    net.run(10)
    offer(net, 1, True, boot=1)
    net.run(12)
    assert b"command" not in net.devices["valve"].serial.read()


def refusals(net):
    return {troubles.of_refused(net.session, f) for turn in net.turns for f in turn.refused} - {
        None
    }


@pytest.mark.parametrize("how", ["copied", "flashed"])
def test_two_boards_with_one_name_are_named_and_only_one_is_believed(rig, how):
    net = rig(COUNTER | dict(name="a"))
    net.run(32)
    first = net.values("a", "n")
    if how == "copied":
        net.add_board(net.devices["a"].files)
    else:
        net.flash(net.network.devices["a"])
        net.session.change_network(net.network)
        net.run(3)
        first = net.values("a", "n")
    net.run(80)
    later = net.values("a", "n")[len(first) :]
    assert (
        later == sorted(set(later))
        and (later[0] > first[-1]) == (how == "copied")
        and len(later) > 4
    )
    assert [text[:27] for text in refusals(net)] == ["Two boards have the name a:"]


def test_a_revoked_device_is_refused_and_the_others_go_on(rig):
    net = rig(COUNTER | dict(name="a"), COUNTER | dict(name="b"))
    net.run(25)
    net.network.keys.revoke("a")
    net.session.change_network(net.network)
    net.run(3)
    heard = {name: len(net.packets[name]) for name in "ab"}
    net.run(40)
    assert len(net.packets["a"]) == heard["a"] > 1 and len(net.packets["b"]) >= heard["b"] + 3
    assert refusals(net) == {"a is revoked, and still sends. It is refused."}
    assert {f.verdict for turn in net.turns[-30:] for f in turn.refused} == {lines.STRANGER}


def test_a_second_gateway_is_named_and_a_copied_one_stays_silent(rig):
    net = rig(COUNTER | dict(name="a"))
    net.run(10)
    copy = net.add_board(net.gateway.files)
    net.run(10.5)
    assert b"copied from another gateway" in copy.serial.read() and not copy.radio.sending_us
    net.flash(None)
    net.run(15)
    assert troubles.RIVAL in troubles.between(net.turns[0].status, net.turns[-1].status)
