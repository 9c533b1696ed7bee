import csv

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import LEGACY, SENSOR, tsra, tsra_json, write_scenario
from tsra_agent.schemes import aloha
from tsra_agent.schemes.fsra import lead_time_vector
from tsra_emulator.channel.access_point import AccessPoint
from tsra_emulator.devices.station import Device, Station
from tsra_host import bound, simulate
from tsra_host.bounds import bound_of
from tsra_host.bounds.iteration import iterate
from tsra_host.bounds.linear_program import solve
from tsra_host.bounds.pair import Link, Pair, pair_of, theorem_1
from tsra_host.scenario import plan_of, resolve

# From an independent floating-point implementation.
EXAMPLE_BOUNDS = {1: 0.276, 2: 0.32653682, 3: 0.34014208, 5: 0.34663058, 8: 0.35034938}
MEAN_BOUNDS = {1: 0.27145, 2: 0.30408, 3: 0.31504}


def make_pair(deadlines, arrival, own_arrival, success, own_success, transmit):
    legacy, own = deadlines
    return Pair(Link(arrival, success, legacy), Link(own_arrival, own_success, own), transmit)


def example(deadline, legacy=None, own=None):
    same = dict(deadline=deadline)
    return resolve(dict(device=[LEGACY | same | (legacy or {}), SENSOR | same | (own or {})]))


@pytest.mark.parametrize(("deadline", "expected"), EXAMPLE_BOUNDS.items())
def test_the_papers_example(deadline, expected):
    assert iterate(pair_of(example(deadline))).upper == pytest.approx(expected, abs=1e-8)
    assert bound_of(example(deadline)) == pytest.approx(expected, abs=2e-7)


@pytest.mark.parametrize(("deadline", "expected"), MEAN_BOUNDS.items())
def test_the_mean_over_the_papers_groups(deadline, expected):
    groups = np.random.RandomState(10).rand(500, 5)
    bounds = [iterate(make_pair((deadline, deadline), *group)).upper for group in groups]
    assert np.mean(bounds) == pytest.approx(expected, abs=5e-6)


chances = st.sampled_from([0.0, 1.0]) | st.integers(1, 19).map(lambda n: n / 20)


@settings(max_examples=80)
@given(st.tuples(st.integers(1, 3), st.integers(1, 3)), st.tuples(*[chances] * 5))
def test_iteration_agrees_with_the_linear_program(deadlines, parameters):
    pair = make_pair(deadlines, *parameters)
    solution = iterate(pair)
    assert solution.upper - solution.lower <= 1e-9
    assert solution.upper == pytest.approx(solve(pair).value, abs=1e-7)


@given(st.tuples(*[chances] * 5))
def test_theorem_1_is_the_best_blind_policy_and_never_above_the_bound(parameters):
    arrival, own_arrival, success, own_success, transmit = parameters
    pair, legacy = make_pair((1, 1), *parameters), arrival * transmit
    blind = [
        success * legacy * (1 - own) + own_success * own * (1 - legacy)
        for own in np.linspace(0, own_arrival, 5)
    ]
    assert theorem_1(pair) == pytest.approx(max(blind))
    assert theorem_1(pair) <= iterate(pair).upper + 1e-12


def test_an_unfinished_iteration_brackets_the_optimum():
    early = iterate(pair_of(example(5)), most_work=40_000)
    assert early.lower < EXAMPLE_BOUNDS[5] - 1e-4 < EXAMPLE_BOUNDS[5] + 1e-4 < early.upper


EAGER = LEGACY | dict(arrival=0.4, transmit=0.8, success=0.9, deadline=3)
CONTESTED = resolve(dict(slots=50_000, device=[EAGER, SENSOR | dict(success=0.8, deadline=2)]))


class Oracle:
    """A scheme that is shown the other device's queue."""

    def __init__(self, policy, legacy):
        self.policy, self.legacy = policy, legacy

    def create(self, settings):
        return np.random.default_rng(1)

    def decide(self, memory, queue):
        chance = self.policy[lead_time_vector(self.legacy.queue)][lead_time_vector(queue)]
        return memory.random() < chance

    def observe(self, memory, queue, observation, winner):
        pass


def throughput_under(policy, scenario):
    plan = plan_of(scenario)
    legacy, referee = Device(plan.devices[0], aloha), AccessPoint(plan)
    station = Station([legacy, Device(plan.devices[1], Oracle(policy.tolist(), legacy))])
    while referee.slot < plan.slots:
        referee.close_slot(station.step(referee.beacon))
    return len(referee.take_chunk().winners) / plan.slots


@pytest.mark.parametrize("method", ["iteration", "program"])
def test_the_policy_attains_the_bound_on_the_real_queue_and_channel(method):
    solution = iterate(pair_of(CONTESTED))
    policy = (solution if method == "iteration" else solve(pair_of(CONTESTED))).policy
    assert throughput_under(policy, CONTESTED) == pytest.approx(solution.upper, abs=0.006)


def test_seeing_the_other_queue_matters_in_that_scenario():
    assert simulate(CONTESTED).summary["timely_throughput"] < bound_of(CONTESTED) - 0.03


def test_the_order_of_the_devices_and_the_own_scheme_do_not_matter():
    swapped = resolve(dict(device=[SENSOR | dict(scheme="hsra"), LEGACY]))
    assert bound_of(swapped) == bound_of(example(5))


@pytest.mark.parametrize(
    "changes",
    [
        dict(scheme="hsra", transmit=None),
        dict(traffic="poisson"),
        dict(joins_at=5),
        dict(leaves_at=500),
        dict(feedback_loss=0.1),
        dict(count=2),
        dict(fading=dict(bad_success=0, good_slots=9, bad_slots=9)),
        dict(deadline=16),
    ],
)
def test_no_quick_bound_outside_the_model(changes):
    legacy = {key: value for key, value in (LEGACY | changes).items() if value is not None}
    assert bound_of(resolve(dict(device=[legacy, SENSOR]))) is None


@pytest.mark.parametrize("keys", [dict(capture_db=3), dict(burst=[dict(devices="sensor", at=1)])])
def test_capture_and_bursts_are_outside_the_model(keys):
    found = bound(dict(device=[LEGACY, SENSOR], **keys), slots=100)
    assert found["bound"] is None and next(iter(keys)) in found["no_bound"]


def test_python_takes_a_path_or_a_dict(tmp_path):
    path = write_scenario(tmp_path / "s.toml", LEGACY, SENSOR, slots=1000)
    found = bound(path)
    assert found == bound(dict(device=[LEGACY, SENSOR]), slots=1000)
    assert found["bound"] == pytest.approx(0.34663058) == pytest.approx(bound_of(str(path)))
    assert pandas.DataFrame(found).loc["power", "round_robin"] == found["round_robin"]["power"]


def test_the_command_gives_both_figures_at_deadline_1_and_writes_the_policy(tmp_path):
    legacy = LEGACY | dict(deadline=1, success=0.9, transmit=0.9)
    path = write_scenario(
        tmp_path / "s.toml", legacy, SENSOR | dict(deadline=1, arrival=0.8), slots=1000
    )
    for method in ([], ["--lp"]):
        found = tsra_json("bound", path, "--policy", "policy.csv", *method)
        assert (found["bound"], found["theorem_1"]) == pytest.approx((0.645, 0.405))
        rows = list(csv.DictReader((tmp_path / "policy.csv").read_text().splitlines()))
        assert len(rows) == found["states"]
        sending = {(row["legacy_queue"], row["own_queue"]) for row in rows if float(row["send"])}
        assert sending == {("(0)", "(1)")}
    assert "0.645000" in tsra("bound", path).stdout
    assert "overwrite" in tsra("bound", path, "--policy", path, status=2).stderr


def test_the_command_gives_reference_lines_where_there_is_no_bound(tmp_path):
    path = write_scenario(tmp_path / "s.toml", LEGACY, SENSOR | dict(deadline=30), slots=1000)
    found = tsra_json("bound", path)
    assert found["bound"] is None
    assert "2^35 states" in found["no_bound"]
    assert found["central_scheduler"]["timely_throughput"] > 0.5
    assert "leave out --lp" in tsra("bound", path, "--lp", status=2).stderr
