"""What a firmware author needs of `Agent`: packets' fates, sleep, beacons and real addresses."""

import random
from types import SimpleNamespace

import numpy as np
import pytest

from support import integer_schemes
from tsra_agent.agent import MISSED, NACK, SILENCE, Agent
from tsra_agent.calls import THIS_SLOT
from tsra_agent.schemes import aloha, fair
from tsra_agent.sleep import FOR_EVER, doze
from tsra_agent.words import ONE_Q28
from tsra_host.schemes.table import load_scheme

MAC = 0xA4CF_1200_0001


def eager(deadline, **options):
    return Agent(3, deadline, scheme=aloha, transmit_q28=ONE_Q28, **options)


def live(agent, slots, own=3, others=range(4, 44)):
    chance, decisions = random.Random(5), []
    for slot in range(slots):
        if chance.random() < 0.6:
            agent.offer(slot)
        decisions.append(agent.decide(THIS_SLOT))
        heard = chance.choice([NACK, SILENCE, chance.choice(others), chance.choice(others)])
        agent.feedback(own if decisions[-1] is not None and chance.random() < 0.7 else heard)
    return decisions


def test_each_packet_is_reported_delivered_or_expired():
    fates = []
    agent = eager(
        2,
        capacity=4,
        on_delivered=lambda packet: fates.append(("delivered", packet)),
        on_expired=lambda packet: fates.append(("expired", packet)),
    )
    for packet in "abc":
        agent.offer(packet)
    agent.decide()
    agent.feedback(NACK)
    assert fates == []
    agent.offer("d")
    agent.decide()
    agent.feedback(3)
    assert fates == [("delivered", "a"), ("expired", "b"), ("expired", "c")]
    agent.skip(10)
    assert fates[3:] == [("expired", "d")]


def test_a_callback_may_offer_the_packet_again_or_raise():
    agent = eager(1, on_expired=lambda packet: agent.offer(packet + "!"))
    agent.offer("a")
    agent.skip(2)
    assert agent.decide() == "a!!"

    agent = eager(1, capacity=3, on_expired=lambda divisor: 1 / divisor)
    agent.offer(0), agent.offer(1)
    with pytest.raises(ZeroDivisionError):
        agent.skip()
    agent.offer(2)
    assert agent.decide() == 2


def test_a_sleeper_says_when_and_for_how_long_its_radio_may_be_off():
    def decide(memory, queue):
        memory[0] += 1
        if memory[0] == 1:
            doze(queue, 6)
        return memory[0] > 1

    waits_first = SimpleNamespace(
        DEFAULTS={}, create=lambda settings: [0], decide=decide, observe=aloha.observe
    )
    agent = Agent(3, 10, scheme=waits_first, sleep=True)
    assert agent.quiet_slots() == FOR_EVER
    agent.offer("a")
    assert agent.quiet_slots() == 0
    assert agent.decide() is None and not agent.radio_on()
    agent.feedback(MISSED)
    assert agent.quiet_slots() == 5
    agent.skip(5)
    assert agent.decide() == "a" and agent.radio_on() and agent.packet_id()[0] == 6
    agent.feedback(3)
    assert agent.quiet_slots() == FOR_EVER
    assert eager(5).quiet_slots() == 0


@pytest.mark.parametrize("sleep", [False, True])
@pytest.mark.parametrize("name", integer_schemes())
def test_a_long_skip_takes_few_steps_and_equals_single_ones(name, sleep):
    scheme, calls = load_scheme(name), []

    def observe(*arguments):
        calls.append(None)
        assert len(calls) < 50_000
        scheme.observe(*arguments)

    counted = SimpleNamespace(**vars(scheme) | {"observe": observe})
    at_once, singly = (Agent(3, 8, scheme=each, sleep=sleep) for each in (counted, scheme))
    assert live(at_once, 600) == live(singly, 600)
    at_once.skip(5037)
    for _ in range(5037):
        singly.skip()
    assert at_once.slot() == singly.slot() == 5637
    assert live(at_once, 300) == live(singly, 300)
    assert at_once.counters() == singly.counters()
    at_once.skip(10**9)
    assert at_once.slot() == (10**9 + 5937) % 2**28


@pytest.mark.parametrize("beacon", [0, 7, 1023, 2**28 - 1, 2**32 + 500])
def test_a_beacons_slot_number_leaves_packets_their_time(beacon):
    gone = []
    agent = eager(3, slot=700, on_expired=lambda packet: gone.append((packet, agent.slot())))
    for packet in "abcd":
        agent.offer(packet)
        agent.skip()
    gone.clear()
    agent.set_slot(beacon)
    agent.skip(5)
    assert gone == [("c", (beacon + 1) % 2**28), ("d", (beacon + 2) % 2**28)]


def test_a_device_that_takes_the_slot_number_decides_as_one_that_knew_it():
    knew, told, untold = (Agent(3, 8, scheme=fair, slot=slot) for slot in (1000, 17, 17))
    told.set_slot(1000)
    assert live(told, 500) == live(knew, 500) != live(untold, 500)


@pytest.mark.parametrize("name", integer_schemes())
def test_mac_addresses_work_with_every_scheme(name):
    agent = Agent(MAC, 8, scheme=load_scheme(name))
    live(agent, 500, MAC, [MAC + 1, MAC + 2, 2**64 - 1])
    assert agent.counters()["delivered"] > 0


def test_an_ack_for_an_address_with_the_same_low_bits_is_not_ours():
    agent = Agent(MAC, 5, scheme=aloha, transmit_q28=ONE_Q28)
    agent.offer("a")
    for feedback in (MAC + 2**30, MAC % 2**30, MAC):
        assert agent.decide() == "a"
        agent.feedback(feedback)
    assert agent.decide() is None


def test_numpy_integers_are_taken_and_other_things_are_named():
    plain = Agent(3, 8, seed=9, alpha_q16=100)
    numpy = Agent(np.uint8(3), np.int64(8), seed=np.int16(9), alpha_q16=np.int32(100))
    assert live(numpy, 200) == live(plain, 200)
    for key, value in dict(address="a4:cf", deadline=2.5, seed=None, slot=float("inf")).items():
        with pytest.raises(ValueError, match=f"{key} must be an integer"):
            Agent(**dict(address=1, deadline=5) | {key: value})
