import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

from support import LEGACY, tsra
from tsra_agent.deadline_queue import SENDING, create_queue, push
from tsra_agent.feedback import FAILED, IDLE, SUCCESSFUL, UNHEARD
from tsra_agent.learner import REWARD
from tsra_agent.schemes import tsra as tsra_scheme
from tsra_agent.words import ONE_Q16
from tsra_host import gym_env, load_run, parallel_env, simulate
from tsra_host.errors import BadInput
from tsra_host.learning.single import ID
from tsra_host.scenario import plan_of, resolve
from tsra_host.schemes.table import SCHEMES

MINE = dict(name="mine", scheme="external", arrival=0.4, deadline=4, success=0.8)
PAIR = dict(slots=200, device=[LEGACY, MINE])
# The first agent comes late, none is there in slots 60 to 79, and two change places in slot 120.
COMING_AND_GOING = MINE | dict(count=4, joins_at=[5, 20, 80, 120], leaves_at=[40, 60, 120, 999])
FLEET = dict(slots=200, device=[LEGACY, COMING_AND_GOING])
DEPLOYED = dict(
    slots=600,
    window=250,
    nack_loss=0.2,
    capture_db=3,
    burst=[dict(devices="mine", at=10, every=50, count=2)],
    device=[
        LEGACY | dict(rssi_dbm=-80),
        MINE | dict(count=3, arrival={"uniform": [0, 0.3]}, sleep=[True, False, True]),
        dict(name="meter", scheme="external", traffic="periodic", period=9, deadline=6)
        | dict(feedback_loss=0.3, leaves_at=500),
    ],
)


def with_scheme(document, scheme):
    entries = [
        e | dict(scheme=scheme) if e["scheme"] == "external" else e for e in document["device"]
    ]
    return document | dict(device=entries)


def play(env, policy, seed=None):
    """Return each agent's total reward."""
    totals = dict.fromkeys(env.possible_agents, 0)
    observations, infos = env.reset(seed=seed)
    while env.agents:
        actions = {name: policy(name, observations[name], infos[name]) for name in env.agents}
        observations, rewards, _, _, infos = env.step(actions)
        for name, reward in rewards.items():
            assert observations[name] in env.observation_space(name)
            totals[name] += reward
    return totals


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", [PAIR, FLEET, DEPLOYED], ids=["pair", "fleet", "deployed"])
def test_pettingzoos_own_checks(scenario):
    parallel_api_test(parallel_env(scenario, whole_queue=True), num_cycles=1000)
    parallel_seed_test(lambda: parallel_env(scenario))


@pytest.mark.filterwarnings("ignore::UserWarning")  # advice on names, rendering and spaces
def test_it_converts_to_pettingzoos_turn_by_turn_form():
    api_test(parallel_to_aec(parallel_env(PAIR | dict(device=[MINE | dict(count=2)]))), 300)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lifetime", [{}, dict(joins_at=30, leaves_at=90)])
def test_gymnasiums_own_checks(lifetime):
    check_env(gym_env(PAIR | dict(device=[LEGACY, MINE | lifetime]), reward="two-level"))


@pytest.mark.parametrize("scenario", [FLEET, DEPLOYED], ids=["fleet", "deployed"])
def test_tsras_decisions_give_simulates_run_and_a_record_that_replays(scenario):
    wanted = simulate(with_scheme(scenario, "tsra"), trace=True, compiled=False, seed=9)
    names = [wanted.scenario.devices[address].name for address in wanted.trace.senders]
    sent = set(zip(names, wanted.trace.sender_slots(), strict=True))
    env = parallel_env(scenario)
    totals = play(env, lambda name, _, info: int((name, info["slot"]) in sent), seed=9)

    run = env.result(out="episode")
    assert (
        run.summary["digest"] == load_run("episode").summary["digest"] == wanted.summary["digest"]
    )
    for mine, theirs in zip(run.summary["devices"], wanted.summary["devices"], strict=True):
        assert mine | {"scheme": None} == theirs | {"scheme": None}
        assert totals.get(mine["name"], mine["delivered"]) == mine["delivered"]
    tsra("replay", "episode")


@pytest.mark.parametrize("reward", ["two-level", "four-level"])
def test_an_observation_and_a_reward_are_all_that_tsra_needs(reward):
    scenario = dict(slots=2000, device=[LEGACY, MINE | dict(reward=reward, feedback_loss=0.1)])
    memory = tsra_scheme.create(plan_of(resolve(with_scheme(scenario, "tsra"))).devices[1].settings)
    env = gym_env(scenario, reward=reward)
    (lead_time, *_), _ = env.reset()
    for _ in range(2000):
        queue = create_queue(max(1, int(lead_time)))
        push(queue, int(lead_time > 0))
        (lead_time, heard, sent, _), earned, *_ = env.step(tsra_scheme.decide(memory, queue))
        queue[SENDING] = sent
        tsra_scheme.observe(memory, queue, int(heard), -1)
        assert earned == (0 if heard == UNHEARD else memory[REWARD] / ONE_Q16)
    wanted = simulate(with_scheme(scenario, "tsra"), compiled=False)
    assert env.result().summary["digest"] == wanted.summary["digest"]


def test_what_a_sleeper_observes_slot_by_slot():
    meter = dict(scheme="external", traffic="periodic", period=2, phase=1, deadline=3, sleep=True)
    jammer = dict(scheme="aloha", transmit=1, arrival=1, deadline=1, joins_at=2, leaves_at=3)
    env = gym_env(dict(slots=5, device=[meter, jammer]), whole_queue=True)
    assert env.reset()[0].tolist() == [0, IDLE, 0, 0, 0, 0, 0]
    steps = [env.step(action) for action in (1, 0, 1, 1, 0)]
    assert [(seen.tolist(), reward) for seen, reward, *_ in steps[:4]] == [
        ([3, UNHEARD, 0, 1, 0, 0, 1], 0),
        ([2, IDLE, 0, 1, 0, 1, 0], 0),
        ([1, FAILED, 1, 2, 1, 0, 1], 0),
        ([2, SUCCESSFUL, 1, 1, 0, 1, 0], 1),
    ]
    assert steps[3][4] == dict(slot=4, winner=0) and steps[4][2:4] == (False, True)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_episodes_differ_and_repeat_from_a_seed():
    env = parallel_env(PAIR | dict(seed=4))

    def digest(seed=None):
        play(env, lambda *_: np.int64(1), seed)
        return env.result().summary["digest"]

    first, second = digest(), digest()
    env = pickle.loads(pickle.dumps(parallel_env(PAIR)))
    assert first != second and (digest(4), digest()) == (first, second)


def test_mistakes_are_named():
    for call, cause in [
        (lambda: simulate(PAIR), "open the scenario with tsra_host.parallel_env"),
        (lambda: parallel_env(dict(device=[LEGACY])), "has no agent"),
        (lambda: parallel_env(PAIR, reward="onw"), "did you mean own"),
        (lambda: parallel_env(FLEET, slots=5).reset(), "no external device joins"),
        (lambda: gym_env(FLEET), "has 4 external devices"),
    ]:
        with pytest.raises(BadInput, match=cause):
            call()
    env = parallel_env(PAIR)
    env.reset()
    for actions in ({}, {"mine": 2}, {"mine": 0.5}):
        with pytest.raises(ValueError, match="mine: the action is"):
            env.step(actions)
    with pytest.raises(BadInput, match="in slot 0 of 200"):
        env.result()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_copy_or_a_pickle_in_mid_episode_carries_on_as_the_original_does(scheme):
    other = dict(name="other", scheme=scheme, traffic="periodic", period=3, jitter=2, deadline=4)
    env = parallel_env(DEPLOYED | dict(device=[*DEPLOYED["device"], other]), slots=260)

    def go_on(env, steps):
        return str([env.step(dict.fromkeys(env.agents, int(n % 7 == 0)))[:2] for n in range(steps)])

    env.reset(seed=3)
    go_on(env, 130)
    envs = env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    assert len({(go_on(each, 130), str(each.result().history.reports)) for each in envs}) == 1


def test_a_box_holds_the_same_observations_and_render_mode_is_taken():
    plain, box = gym_env(PAIR), gym_env(PAIR, observation="box", render_mode=None)
    assert box.observation_space == gymnasium.spaces.Box(0, np.float32([4, 4, 1, 4]))
    assert plain.reset()[0].tolist() == box.reset()[0].tolist()
    for _ in range(50):
        seen = box.step(1)[0]
        assert seen in box.observation_space and seen.tolist() == plain.step(1)[0].tolist()


def test_the_copies_of_a_vector_play_different_episodes_and_repeat_from_a_seed():
    def episodes(seed):
        envs = gymnasium.make_vec(ID, 3, "sync", scenario=PAIR)
        envs.reset(seed=seed)
        return [*map(bytes, np.stack([envs.step(np.ones(3, int))[0] for _ in range(99)], 1))]

    assert len(set(episodes(None))) == 3 and episodes(5) == episodes(5)
