import pytest

from tsra_host import simulate
from tsra_host.bounds import schedules
from tsra_host.bounds.schedules import RATES, SCHEDULES, run_schedule
from tsra_host.scenario import resolve

MIXED = [
    dict(name="a", arrival=0.5, deadline=2),
    dict(name="b", arrival=0.4, deadline=7, traffic="poisson", joins_at=101),
    dict(name="c", arrival=0.1, deadline=4, leaves_at=2500),
]
FADING = dict(bad_success=0, good_slots=40, bad_slots=20)
TIMED = [
    dict(name="a", traffic="periodic", period=7, jitter=3, deadline=5, joins_at=50),
    dict(name="b", traffic="log", log="log.csv", deadline=2, leaves_at=3000),
    dict(name="c", deadline=9, fading=FADING),
]
BURST = dict(devices="c", at=3, every=11)


@pytest.mark.parametrize("fleet", [MIXED, TIMED], ids=["random", "timed"])
@pytest.mark.parametrize("compiled_from", [0, 10**9])
def test_round_robin_is_what_a_round_robin_scheme_gets(tmp_path, monkeypatch, fleet, compiled_from):
    monkeypatch.setattr(schedules, "NUMBA_PAYS_FROM", compiled_from)
    rows = "".join(f"b,{slot * slot % 3500}\n" for slot in range(900))
    (tmp_path / "log.csv").write_text(f"device,slot\n{rows}")
    (tmp_path / "one_in_three.py").write_text(
        "def create(settings): return settings['address']\n"
        "def decide(address, queue): return queue[0] % 3 == address\n"
        "def observe(address, queue, observation, winner): pass\n"
    )
    monkeypatch.setattr(schedules, "CHUNK_SLOTS", 1000)
    devices = [entry | dict(scheme="one_in_three:") for entry in fleet]
    scenario = resolve(dict(slots=3500, window=2200, device=devices, burst=[BURST]))
    summary = simulate(scenario).summary
    keys = (*RATES, "on_time", "delay_p99", "window_lost")
    assert run_schedule(scenario, "round_robin", keys=keys) == {key: summary[key] for key in keys}
    assert 0 < summary["on_time"] < 1


def test_both_match_their_closed_forms_at_deadline_1():
    entry = dict(count=3, deadline=1, arrival=[0.9, 0.3, 0.5], success=[0.2, 0.9, 0.6])
    scenario = resolve(dict(slots=400_000, device=[entry]))
    in_turn = (0.9 * 0.2 + 0.3 * 0.9 + 0.5 * 0.6) / 3
    best_first = 0.3 * 0.9 + 0.7 * 0.5 * 0.6 + 0.7 * 0.5 * 0.9 * 0.2
    found = [run_schedule(scenario, name)["timely_throughput"] for name in SCHEDULES]
    assert found == pytest.approx([in_turn, best_first], abs=0.003)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_compiling_changes_nothing(schedule, monkeypatch):
    scenario = resolve(dict(slots=3000, device=[entry | dict(success=0.7) for entry in MIXED]))
    interpreted = run_schedule(scenario, schedule)
    monkeypatch.setattr(schedules, "NUMBA_PAYS_FROM", 0)
    assert run_schedule(scenario, schedule) == interpreted
