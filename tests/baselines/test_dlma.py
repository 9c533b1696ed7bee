import numpy as np
import pytest

from support import LEGACY, SENSOR, assert_packets_conserved, tsra_json, write_scenario
from tsra_agent.feedback import BUSY, FAILED, IDLE, SUCCESSFUL, UNHEARD
from tsra_host import simulate
from tsra_host.schemes import dlma
from tsra_host.schemes.q_network import Network, RmsProp

SATURATED = dict(arrival=1, deadline=1, success=1)


def test_gradient_of_the_loss_matches_finite_differences():
    random = np.random.default_rng(1)
    network, gradient = (Network(dlma.LAYERS, np.float64) for _ in range(2))
    network.randomise(random)
    network.parameters += random.normal(0, 0.01, network.parameters.shape)  # biases too
    states = random.random((10, dlma.STATE_WIDTH))
    next_values = random.normal(size=(10, 4))
    slots = [(a, seen) for a in (0, 1) for seen in (IDLE, BUSY, SUCCESSFUL, FAILED, UNHEARD)]

    def loss():
        total = 0
        for values, later, (action, seen) in zip(
            network.activations(states)[-1], next_values, slots, strict=True
        ):
            if seen != UNHEARD:
                best = max(later[:2], later[2:], key=sum)
                target = np.array([seen == SUCCESSFUL, seen == BUSY]) + 0.9 * best
                total += ((values[2 * action : 2 * action + 2] - target) ** 2).sum()
        return total / len(slots)

    activations = network.activations(states)
    rows = np.array([dlma.encode(*slot) for slot in slots], float)
    slopes = dlma.loss_slopes(activations[-1], next_values, rows, 0.9)
    network.backpropagate(activations, slopes, gradient)

    for layer, layer_gradient in zip(network.layers, gradient.layers, strict=True):
        for part, found in zip(layer, layer_gradient, strict=True):
            part, found = part.reshape(-1), found.reshape(-1)
            assert found.any()
            for index in random.choice(len(part), min(40, len(part)), replace=False):
                part[index] += 1e-6
                above = loss()
                part[index] -= 2e-6
                below = loss()
                part[index] += 1e-6
                assert found[index] == pytest.approx((above - below) / 2e-6, abs=1e-7)


def test_rmsprop_takes_the_textbook_steps():
    parameters = np.zeros(1)
    optimiser = RmsProp(parameters, 0.001)
    optimiser.step(np.array([2.0]))
    optimiser.step(np.array([-1.0]))
    assert parameters[0] == pytest.approx(-0.002 / 0.4**0.5 + 0.001 / 0.46**0.5, rel=1e-5)


def test_replay_gives_runs_of_consecutive_slots_from_the_last_thousand():
    replay, random = dlma.Replay(), np.random.default_rng(1)
    for slot in range(1, 3502):
        replay.add(np.full(dlma.SLOT_WIDTH, slot, np.float32))
        if slot % 500 == 1 and slot > 1100:
            assert replay.state()[:: dlma.SLOT_WIDTH].tolist() == [*range(slot - 19, slot + 1)]
            samples = np.vstack([replay.sample(random) for _ in range(200)])[:, :: dlma.SLOT_WIDTH]
            assert (np.diff(samples) == 1).all()
            assert set(samples[:, -1]) == set(range(slot - 999, slot + 1))


def test_learns_to_fill_the_gaps_of_a_tdma_neighbour(tmp_path):
    """No policy without memory gets above 0.6 here."""
    (tmp_path / "two_in_five.py").write_text(
        "def create(settings): pass\n"
        "def decide(memory, queue): return queue[0] % 5 in (0, 2)\n"
        "def observe(memory, queue, observation, winner): pass\n"
    )
    devices = [
        SATURATED | dict(name="tdma", scheme="two_in_five:"),
        SATURATED | dict(scheme="dlma"),
    ]
    summary = simulate(dict(slots=2500, window=500, device=devices)).summary
    assert summary["timely_throughput"] > 0.95


@pytest.mark.parametrize("transmit", [0.2, 0.8])
def test_takes_the_channel_from_a_quiet_neighbour_and_leaves_it_to_a_busy_one(transmit):
    devices = [SATURATED | dict(scheme="aloha", transmit=transmit), SATURATED | dict(scheme="dlma")]
    summary = simulate(dict(slots=3000, window=1500, device=devices)).summary
    assert summary["timely_throughput"] > 0.7  # 0.8 is the best, and a coin gets 0.5


def test_both_baselines_decide_alike_in_run_and_simulate(tmp_path):
    lossy = SENSOR | dict(feedback_loss=0.2, joins_at=7)
    baselines = (lossy | dict(name=scheme, scheme=scheme) for scheme in ("dlma", "learn2mac"))
    path = write_scenario(tmp_path / "s.toml", LEGACY, *baselines, slots=600)
    emulated = tsra_json("run", path)
    assert emulated["digest"] == simulate(path).summary["digest"]
    assert all(device["delivered"] for device in emulated["devices"])
    assert_packets_conserved(emulated)
