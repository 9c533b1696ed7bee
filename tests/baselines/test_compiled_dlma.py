import random
from array import array

import numpy as np
import pytest

from support import LEGACY, SENSOR
from tsra_agent.deadline_queue import SENDING, create_queue, push
from tsra_agent.feedback import UNHEARD
from tsra_agent.stream import draw
from tsra_host import simulate
from tsra_host.schemes import compiled_dlma, dlma
from tsra_host.schemes.compiled_dlma.learner import ROWS_AT
from tsra_host.schemes.compiled_dlma.network import as_rows

NAME = "tsra_host.schemes.compiled_dlma:"


class SameDraws:
    """Gives NumPy's learner the batches that the compiled one is about to draw."""

    def __init__(self, memory):
        self.stream = array("i", memory[:4])

    def random(self, count):
        return np.array([draw(self.stream) << 16 | draw(self.stream) for _ in range(count)]) / 2**32


def test_it_learns_the_weights_and_takes_the_decisions_of_the_numpy_network():
    """The slots wrap the history, renew the target, and include ones that went unheard."""
    greedy = dict(epsilon_decay_q16=0, epsilon_floor_q28=0, learning_rate_q28=2000)
    settings = dlma.DEFAULTS | greedy | dict(seed_words=[1, 2, 3, 4])
    memory, twin = compiled_dlma.create(settings), dlma.create(settings)
    twin.network.randomise(np.random.default_rng(settings["seed_words"]))
    first = as_rows(twin.network)
    rng, queue = random.Random(1), create_queue(5)
    push(queue, 1)
    decisions = []
    for _ in range(1200):
        decisions.append((compiled_dlma.decide(memory, queue), twin.decide(queue)))
        queue[SENDING], observation = rng.randrange(2), rng.randrange(UNHEARD + 1)
        twin._generator = SameDraws(memory)
        compiled_dlma.observe(memory, queue, observation, -1)
        twin.observe(queue, observation, -1)

    learned = np.frombuffer(memory, np.float32)[memory[ROWS_AT] :][: first.size]
    change = (as_rows(twin.network) - first).ravel()
    assert np.abs(learned - first.ravel() - change).max() < 0.03 * np.abs(change).max()
    assert np.linalg.norm(learned - first.ravel() - change) < 0.005 * np.linalg.norm(change)
    ours, theirs = np.array(decisions[2:]).T
    assert 0.02 < theirs.mean() < 0.98
    assert (ours == theirs).mean() > 0.995


@pytest.mark.parametrize("transmit", [0.2, 0.8])
def test_takes_the_channel_from_a_quiet_neighbour_and_leaves_it_to_a_busy_one(transmit):
    saturated = dict(arrival=1, deadline=1)
    devices = [saturated | dict(scheme="aloha", transmit=transmit), saturated | dict(scheme=NAME)]
    summary = simulate(dict(slots=10_000, window=5000, device=devices)).summary
    assert summary["timely_throughput"] > 0.72  # 0.8 is the best, and a coin gets 0.5


def test_both_engines_give_one_digest():
    lossy = SENSOR | dict(scheme=NAME, count=2, feedback_loss=0.2, joins_at=7)
    scenario = dict(slots=1500, device=[LEGACY, lossy])
    compiled, interpreted = (simulate(scenario, compiled=way).summary for way in (True, False))
    assert compiled["digest"] == interpreted["digest"]
    assert all(device["delivered"] for device in compiled["devices"])
