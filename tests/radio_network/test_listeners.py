"""A gateway and three devices with `tsra`: stock firmware on the modelled radio."""

import struct

from radio_network.watched import HastyNetwork, Watched, firmware, words_of  # noqa: F401
from tsra_agent.deadline_queue import ARRIVED
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_emulator.channel.messages import Beacon
from tsra_emulator.microbit.repl import Repl
from tsra_firmware.radio import frames
from tsra_host.radio.modelled import flash_network
from tsra_host.scenario import resolve

SENSORS = dict(name="s", count=3, scheme="tsra", arrival=0.3, deadline=5, success=0.9)


def test_decisions_are_cpythons_through_lost_beacons_strangers_and_resets():
    document = dict(slots=1000, slot_ms=20, device=[SENSORS | dict(feedback_loss=0.1)])
    network = HastyNetwork(resolve(document))
    net = Watched(network, flash_network(network, None))
    links = net.links

    net.run_to(80)
    assert [net.assert_decides_as_cpython(address, 80) for address in range(3)] == [0, 0, 0]
    assert all(net.last_words(address)[frames.MISSED_BEACONS] for address in range(3))
    assert_the_gateway_told_the_truth(net, 79)

    # One of another network, in the devices' window; then garbage, where it meets the gateway's.
    stranger = struct.pack("<4H", network.network_id ^ 1, 7, 0, 3)
    start_us = links.beacon.start_us + network.slot_us
    net.air.inject(stranger, links.beacon, start_us + 3000)
    net.air.inject(b"", links.beacon, start_us + 5000)
    net.air.inject(stranger[:2] + bytes(10), links.beacon, start_us + 7000)
    net.devices[0].reset()
    links.deaf.add(net.devices[1])
    net.run_to(140)
    assert not [slot for slot in links.sent[net.devices[1]] if slot > 90]
    links.deaf.clear()
    net.run_to(270)
    assert net.lines[-1].ignored == 3 and not any(line.has_rival for line in net.lines)
    assert net.assert_decides_as_cpython(0, 270) > 80
    assert net.assert_decides_as_cpython(2, 270) == 0

    # The deaf one has lived through its gap, and not started afresh.
    twin, last_slot = net.twin_of(1), max(links.sent[net.devices[1]])
    twin.step(Beacon(last_slot, MISSED))
    assert last_slot > 140 and net.last_words(1)[frames.BORN] == 0
    assert net.last_words(1)[frames.ARRIVALS] == twin.queue[ARRIVED]

    net.air.inject(links.beacon.payload, links.beacon, links.beacon.start_us + 7000)
    net.run_to(280)
    assert sum(line.has_rival for line in net.lines) == 1

    net.gateway.reset()
    net.run_to(None)
    links.forget()
    net.run_to(30)
    assert [net.assert_decides_as_cpython(address, 30) for address in range(3)] == [0, 0, 0]
    assert not any(net.last_words(address)[frames.WITHHELD] for address in range(3))

    for board in net.gateway, net.devices[0]:
        assert Repl(board).run("print([6 * 7])") == "[42]"  # Ctrl-C has unlocked the heap


def assert_the_gateway_told_the_truth(net, slots):
    lines = {line.slot: line for line in net.lines}
    delivered, kinds = set(), set()
    for slot in range(slots):
        sent = [words_of(by_slot[slot]) for by_slot in net.links.sent.values() if slot in by_slot]
        heard = {net.links.heard[board].get(slot + 1, MISSED) for board in net.devices} - {MISSED}
        line = lines[slot]
        kinds.add((min(len(sent), 2), line.outcome))
        if line.frame:
            assert [line.frame[1:]] == [words[1:] for words in sent]
            packet = line.frame[frames.ADDRESS], line.frame[frames.PACKET]
            assert (line.outcome == frames.REPEATED) == (packet in delivered)
            assert heard <= {packet[0]}
            delivered.add(packet)
        else:
            assert line.outcome == (frames.SPOILED if sent else frames.QUIET)
            assert heard <= {NACK if sent else SILENCE}
    assert kinds >= {(0, frames.QUIET), (1, frames.NEW_PACKET), (2, frames.SPOILED)}
