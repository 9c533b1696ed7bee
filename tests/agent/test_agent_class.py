import itertools
import random
import subprocess
import sys
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT
from tsra_agent.agent import MISSED, NACK, SILENCE, Agent
from tsra_agent.checkpoint import crc32_by_halves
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
    assert [agent.offer(packet) for packet in "abcd"] == [True, True, False, False]
    assert agent.refused() == 2
    assert agent.counters()["arrived"] == agent.counters()["queued"] == 2


def test_a_restored_agent_goes_on_from_what_was_learned():
    agent = Agent(3, 1, seed=1)
    train(agent, 3000)
    restored = Agent(3, 1, seed=2)
    restored.restore(agent.save())
    assert restored.save() == agent.save() != Agent(3, 1).save()
    assert sum(train(restored, 100)) > 90 > sum(train(Agent(3, 1, seed=2), 100))


@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_of_each_format_opens(version):
    agent = Agent(3, 1)
    agent.restore((ROOT / f"tests/samples/checkpoint-{version}.bin").read_bytes())
    assert agent.save()[5:-4] == (ROOT / "tests/samples/checkpoint-1.bin").read_bytes()[5:-2]
    assert agent.save() == (ROOT / "tests/samples/checkpoint-2.bin").read_bytes()
    assert sum(train(agent, 100)) > 90


def test_erased_or_unwritten_flash_anywhere_in_a_checkpoint_is_noticed():
    agent = Agent(3, 5)
    train(agent, 5)
    good = agent.save()
    for start, length, byte in itertools.product(range(len(good)), (1, 4, 32), (b"\0", b"\xff")):
        data = (good[:start] + byte * length + good[start + length :])[: len(good)]
        if data != good:
            with pytest.raises(ValueError, match="damaged"):
                agent.restore(data)


@given(st.binary(max_size=40))
def test_the_checksum_for_small_builds_is_zlibs(data):
    assert crc32_by_halves(data) == zlib.crc32(data).to_bytes(4, "little")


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
