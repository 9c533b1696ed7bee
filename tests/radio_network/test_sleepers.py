"""A gateway and three sleeping devices with `timely`: stock firmware on the modelled radio."""

from radio_network.watched import TEMPERATURE, Watched, firmware, words_of  # noqa: F401
from tsra_firmware.radio import frames
from tsra_host.radio.ledger import reading_in
from tsra_host.radio.modelled import flash_network
from tsra_host.radio.network import Network
from tsra_host.scenario import resolve

SLEEPER = dict(scheme="timely", traffic="periodic", deadline=20, sleep=True, success=0.9)
DEVICES = [
    SLEEPER | dict(name="often", period=20, phase=5, feedback_loss=0.1),
    SLEEPER | dict(name="random", traffic="bernoulli", arrival=0.05),
    SLEEPER | dict(name="seldom", period=230, phase=5),  # it sleeps past a check of its clock
]


def test_sleepers_decide_as_cpython_wake_in_time_and_heal():
    network = Network(resolve(dict(slots=1000, slot_ms=20, device=DEVICES)))
    net = Watched(network, flash_network(network, TEMPERATURE), errors_ppm=[100, 0, 100, -100])
    often, _, seldom = net.devices

    net.run_to(0)
    on_at_start_us = seldom.radio.on_us
    net.run_to(30)
    assert net.assert_decides_as_cpython(0, 30) == 0
    often.reset()
    net.run_to(280)
    assert [net.assert_decides_as_cpython(address, 280) > 30 for address in range(3)] == [1, 0, 0]
    assert {slot % 20 for slot in births(net, often)} == {5}  # its timetable has kept its phase

    told = net.last_words(2)
    assert (told[frames.PACKET], told[frames.SYNCS], told[frames.MISSED_BEACONS]) == (1, 3, 0)
    assert seldom.radio.on_us - on_at_start_us < 0.01 * 280 * network.slot_us
    assert reading_in(told) == -int(seldom.celsius)

    net.gateway.reset()
    net.run_to(None)
    net.links.forget()
    net.run_to(30)
    assert [net.assert_decides_as_cpython(address, 30) for address in range(3)] == [0, 0, 0]


def births(net, board):
    return [slot - words_of(frame)[frames.AGE] for slot, frame in net.links.sent[board].items()]
