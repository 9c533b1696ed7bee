import random
import subprocess
import sys

import pytest

from support import ROOT
from tsra_agent.agent import MISSED, NACK, SILENCE, Agent
from tsra_agent.schemes import aloha, hsra
from tsra_agent.words import ONE_Q28


def eager(deadline, **options):
    return Agent(3, deadline, scheme=aloha, transmit_q28=ONE_Q28, **options)


def train(agent, slots):
    decisions = []
    for slot in range(slots):
        agent.offer(slot)
        decisions.append(agent.decide() is not None)
        agent.feedback(3 if decisions[-1] else SILENCE)
    return decisions


def test_packets_go_oldest_first_and_never_after_their_deadline():
    rng, agent = random.Random(1), eager(4, capacity=50)
    waiting, delivered = [], 0
    for slot in range(2000):
        for index in range(rng.choice([0, 0, 1, 3])):
            assert agent.offer((slot, index))
            waiting.append((slot, index))
        waiting = [packet for packet in waiting if slot - packet[0] < 4]
        if rng.random() < 0.1:
            agent.skip()
            continue
        packet = agent.decide()
        assert packet == (waiting[0] if waiting else None)
        feedback = rng.choice([3, 3, 9, NACK, MISSED])
        if packet:
            assert agent.packet_id()[0] == slot - packet[0]
        agent.feedback(feedback)
        if packet and feedback == 3:
            waiting.pop(0)
            delivered += 1
    counts = agent.counters()
    assert counts["delivered"] == delivered > 0
    assert counts["arrived"] == delivered + counts["expired"] + counts["queued"]


def test_a_full_agent_declines_a_packet():
    agent = eager(2)
    assert [agent.offer(packet) for packet in "abc"] == [True, True, False]
    assert agent.counters()["arrived"] == agent.counters()["queued"] == 2


def test_a_restored_agent_goes_on_from_what_was_learned():
    agent = Agent(3, 1, seed=1)
    train(agent, 3000)
    restored = Agent(3, 1, seed=2)
    restored.restore(agent.save())
    assert restored.save() == agent.save() != Agent(3, 1).save()
    assert sum(train(restored, 100)) > 90 > sum(train(Agent(3, 1, seed=2), 100))


def test_the_format_1_checkpoint_still_opens():
    saved = (ROOT / "tests/samples/checkpoint-1.bin").read_bytes()
    agent = Agent(3, 1)
    agent.restore(saved)
    assert agent.save() == saved
    assert sum(train(agent, 100)) > 90


def test_a_bad_checkpoint_is_refused_and_changes_nothing():
    agent = Agent(3, 5, scheme=hsra)
    train(agent, 200)
    good = agent.save()
    flipped = good[:20] + bytes([good[20] ^ 1]) + good[21:]
    for data, cause in [
        (b"", "damaged"),
        (good[:-5], "damaged"),
        (flipped, "damaged"),
        (Agent(3, 5).save(), "another scheme"),
        (Agent(3, 6, scheme=hsra).save(), "table size"),
    ]:
        with pytest.raises(ValueError, match=cause):
            agent.restore(data)
        assert agent.save() == good


def test_misuse_is_named():
    with pytest.raises(ValueError, match="unknown option alpha"):
        Agent(1, 5, alpha=0.01)
    with pytest.raises(ValueError, match="alpha_q16 must be an integer"):
        Agent(1, 5, alpha_q16=0.01)
    agent = Agent(1, 5)
    with pytest.raises(RuntimeError, match="decide before"):
        agent.feedback(NACK)
    agent.decide()
    with pytest.raises(RuntimeError, match="feedback before"):
        agent.decide()


def test_the_example_runs_with_no_other_package():
    command = [sys.executable, "-S", ROOT / "examples/own_radio.py"]
    output = subprocess.check_output(command, env={"PYTHONPATH": ROOT / "agent"}, text=True)
    assert "after restoring: {'arrived': 1500" in output
