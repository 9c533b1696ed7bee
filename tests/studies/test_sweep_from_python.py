import json
import os
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy import stats

from support import LEGACY, SENSOR, write_scenario
from tsra_host import simulate, sweep
from tsra_host.errors import TsraError
from tsra_host.studies import plots
from tsra_host.studies.intervals import Estimate
from tsra_host.studies.tables import fitted

ENERGY = dict(slot_ms=10, transmit_ma=7, listen_ma=6, sleep_ma=0.01, volts=3, battery_mah=200)
METERS = dict(name="meter", scheme="aloha", count=6, traffic="periodic", period=20, deadline=15)


def every(turn):
    class Turns:
        DEFAULTS = {"power": 1}  # noqa: RUF012

        def __init__(self, settings):
            self.fails = settings["power"] == 13

        def decide(self, queue):
            return queue[0] % (0 if self.fails else turn) == 0

        def observe(self, queue, observation, winner):
            pass

    return Turns


def test_packet_and_battery_figures_are_the_runs_own_with_phases_drawn_for_each_seed():
    scenario = dict(slots=2000, window=1500, energy=ENERGY, device=[METERS, LEGACY])
    found = sweep(scenario, {"meter.sleep": [False, True]}, seeds=np.int64(3), jobs=1)
    asleep = scenario | dict(device=[METERS | dict(sleep=True), LEGACY])
    alone = [simulate(asleep, seed=seed).summary for seed in (1, 2, 3)]
    assert [run["digest"] for run in found.runs[3:]] == [run["digest"] for run in alone]
    means = pandas.DataFrame(found).set_index(["meter.sleep", "metric"])["mean"][True]
    for key in ("on_time", "delay_p50", "delay_p99", "awake", "worst_battery_days"):
        assert means[key] == pytest.approx(np.mean([run[key] for run in alone]))
        assert means[f"meter.{key}"] == pytest.approx(
            np.mean([r["entries"][0][key] for r in alone])
        )
    assert all(title in str(found) for title in ("On time", "Awake", "Battery days"))
    assert max(map(len, str(found).splitlines())) <= 80
    assert not os.listdir()  # noqa: PTH208


@pytest.mark.parametrize("groups", [1, 6])
def test_a_mean_covers_the_runs_that_have_the_figure(groups):
    rare = dict(slots=50, device=[dict(scheme="aloha", arrival=0, deadline=1, success=0.5)])
    found = sweep(rare, {"arrival": [0, 0.015]}, seeds=12 // groups, groups=groups, jobs=1, out="o")
    never, seldom = (row for row in found.summary if row["metric"] == "on_time")
    assert (never["mean"], never["low"], never["samples"]) == (None, None, 0)
    runs = pandas.DataFrame(found.runs).query("arrival > 0")
    shares = runs.groupby("group" if groups > 1 else "run_seed")["on_time"].mean().dropna()
    assert 1 < runs["on_time"].count() < 12
    assert (seldom["mean"], seldom["samples"]) == (pytest.approx(shares.mean()), len(shares))
    assert "NaN" not in json.dumps(found.as_json())
    assert "nan" not in str(found) + Path("o/summary.csv").read_text()


def test_classes_run_in_workers_and_differences_are_paired():
    schemes = [every(2), every(3), "tsra"]
    grid = {"sensor.scheme": schemes, "deadline": range(2, 4)}
    found = sweep(dict(slots=400, device=[LEGACY, SENSOR]), grid, seeds=4, against="tsra", jobs=2)
    runs = pandas.DataFrame(found.runs).query("deadline == 3").groupby("sensor.scheme", sort=False)
    (_, first), (label, second), (_, tsra) = runs
    alone = dict(slots=400, device=[e | dict(deadline=3) for e in (LEGACY, SENSOR)])
    alone["device"][1]["scheme"] = schemes[1]
    assert second["digest"].iloc[0] == simulate(alone).summary["digest"] != first["digest"].iloc[0]

    rows = pandas.DataFrame(found.differences).set_index(["sensor.scheme", "deadline", "metric"])
    row = rows.loc[label, 3, "on_time"]
    expected = stats.ttest_rel(second["on_time"], tsra["on_time"]).confidence_interval()
    assert (row["low"], row["high"], row["against"]) == (*map(pytest.approx, expected), "tsra")
    assert "tsra" not in rows.index.get_level_values(0)


def test_a_class_is_never_taken_for_its_earlier_self_and_its_keys_hide_no_column():
    mine = every(1)
    scenario = dict(slots=100, device=[dict(scheme=mine, arrival=1, deadline=1)])
    (run,) = sweep(scenario, {"power": [7]}, seeds=1, out="o", jobs=1).runs
    assert (run["power_set"], run["power"]) == (7, 1)
    assert sweep(scenario, {"power": [7]}, seeds=1, out="o", jobs=1).as_json()["reused"] == 0
    with pytest.raises(TsraError, match=r"ZeroDivisionError.* with power = 13, run seed 1"):
        sweep(scenario, {"power": [7, 13]}, seeds=1, jobs=1)


K7 = '{"start_date": "2020-01-01 00:00:00"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'


def test_files_lie_beside_the_scenario_and_count_by_their_content():
    site = Path("site")
    site.mkdir()
    links = dict(
        name="n", scheme="aloha", arrival=0.1, deadline=3, links=dict(k7="a.k7", gateway=0)
    )
    logged = dict(name="pump", scheme="aloha", traffic="log", log="a.csv", deadline=3)
    write_scenario(site / "s.toml", links, logged, slots=200, energy=dict(slot_ms=10))
    (site / "a.k7").write_text(
        K7 + "".join(f"2020-01-01 00:00:00,{n},0,11,-70,0.9,9\n" for n in "12")
    )
    for name, slot in (("a.csv", 1), ("b.csv", 2)):
        (site / name).write_text(f"device,slot\npump,{slot}\n")

    def reused(folder):
        found = sweep(folder / "s.toml", ["log=a.csv,b.csv"], seeds=1, out="o", jobs=1)
        return found.as_json()["reused"]

    assert reused(site) == 0
    site = site.rename("moved")
    assert reused(site) == 2
    (site / "b.csv").write_text("device,slot\npump,3\n")
    assert reused(site) == 1
    (site / "a.k7").write_text((site / "a.k7").read_text().replace("0.9", "0.8"))
    assert reused(site) == 0


def test_a_plot_shows_the_whole_of_every_interval(monkeypatch):
    limits = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda figure, *_, **__: limits.extend(axes.get_ylim() for axes in figure.axes),
    )
    wide = Estimate(0.5, 4, 2)
    curves = [{1: wide, 2: Estimate(0.6, np.nan, 1)}, {"a": wide}, dict.fromkeys(range(40), wide)]
    plots.draw(Path("p.png"), "", [plots.Panel("", "", "", {"": curve}) for curve in curves])
    assert len(limits) == 3 and all(low < wide.low and wide.high < high for low, high in limits)


@pytest.mark.parametrize("key", ["short", "x" * 30, "宽" * 70])
def test_tables_fit_80_columns_with_no_number_cut(key):
    numbers = [f"{n}.000 ± 0.00{n}" for n in range(9)]
    text = fitted(["key", "other", *"abcdefghi"], [[key, key, *numbers]], 2)
    assert all(number in text for number in numbers)
    assert max(len(line) + line.count("宽") for line in text.splitlines()) <= 80
