import pytest

from support import LEGACY, ROOT, SENSOR, write_scenario
from tsra_host.errors import BadInput
from tsra_host.scenario import resolve
from tsra_host.studies.sweep.file import load_sweep


@pytest.fixture
def load(tmp_path):
    def load(text="", *vary, devices=(LEGACY, SENSOR), **options):
        path = write_scenario(tmp_path / "s.toml", *devices)
        path.write_text(path.read_text() + text)
        return load_sweep(path, vary, **options)

    return load


def devices_of(sweep):
    return [resolve(point.document).devices for point in sweep.points]


def test_a_key_reaches_the_run_every_entry_or_one_entry(load):
    sweep = load('[sweep.grid]\nsensor.deadline = [9]\n"deadline" = [2, 3]\nslots = [50]')
    assert [[d.deadline for d in devices] for devices in devices_of(sweep)] == [[2, 9], [3, 9]]
    assert resolve(sweep.points[0].document).slots == 50


def test_a_schemes_key_applies_only_where_the_scheme_takes_it(load):
    sweep = load(
        "", "sensor.scheme=tsra,FSQA,aloha", "gamma=0.5", devices=(LEGACY, SENSOR | dict(beta=0.2))
    )
    tsra, fsqa, aloha = (devices[1].options for devices in devices_of(sweep))
    assert (tsra["beta"], fsqa["gamma"], aloha) == (0.2, 0.5, {"transmit": 0.5})


def test_an_unnamed_entry_keeps_its_name_and_a_board_is_simulated(load):
    entry = dict(arrival=0.5, deadline=3, runs_on="board", port="auto")
    sweep = load("", "tsra.scheme=hsra,learn2mac", devices=(LEGACY, entry))
    assert [devices[1].name for devices in devices_of(sweep)] == ["tsra", "tsra"]


def test_vary_takes_a_span_of_fractions(load):
    grid = load("", "success=0.7..1", "arrival=0.1..0.6:0.25", "deadline=1..9:4").grid
    assert [*grid.values()] == [[0.7, 0.8, 0.9, 1], [0.1, 0.35, 0.6], [1, 5, 9]]


def test_spans_ranges_and_energy_keys(load):
    energy = "[energy]\ntransmit_ma = 7\nlisten_ma = 6\nsleep_ma = 0\nvolts = 3\nslot_ms = 10\n"
    grid = "[sweep.grid]\nsuccess = { from = 0.1, to = 0.3, step = 0.1 }\nenergy.volts = [1.5]"
    sweep = load(energy + grid, "deadline=2..4", "arrival={ uniform = [0, 0.5] },1")
    assert sweep.grid["success"] == [0.1, 0.2, 0.3]
    assert sweep.grid["deadline"] == [2, 3, 4]
    assert sweep.grid["arrival"] == [{"uniform": [0, 0.5]}, 1]
    assert devices_of(sweep)[0][0].energy.volts == 1.5


FADING = dict(bad_success=0.1, good_slots=50, bad_slots=5)
METER = dict(name="meter", traffic="periodic", period=50, deadline=9, count=4, fading=FADING)
BURSTS = "[[burst]]\ndevices = 'meter'\nat = 5\n" * 2


def test_traffic_channel_and_burst_keys_reach_only_what_has_them(load):
    keys = ("period=20", "arrival=0.1", "fading.bad_slots=7", "sleep=true", "rssi_dbm=-81..-81")
    keys += ("burst.2.count=3", "burst.count=1", "nack_loss=0.5", "capture_db=6,false")
    with_capture, without = (
        resolve(point.document) for point in load(BURSTS, *keys, devices=(LEGACY, METER)).points
    )
    legacy, meter, *_ = with_capture.devices
    assert (legacy.arrival, legacy.period, legacy.fading) == (0.1, 0, None)
    assert (meter.period, meter.fading.bad_slots, meter.sleep, meter.rssi_dbm) == (20, 7, True, -81)
    assert [burst.count for burst in with_capture.bursts] == [1, 3]
    assert (with_capture.nack_loss, with_capture.capture_db, without.capture_db) == (0.5, 6, None)


def test_an_entry_may_hold_the_keys_of_each_traffic_that_the_grid_gives_it(load):
    sweep = load("", "meter.traffic=periodic,poisson", devices=(METER | dict(arrival=0.3),))
    assert [devices[0].arrival for devices in devices_of(sweep)] == [1 / 50, 0.3]


def scheme_with(**defaults):
    parts = dict(__init__=lambda self, settings: None, decide=max, observe=max, DEFAULTS=defaults)
    return type("Mine", (), parts)


@pytest.mark.parametrize("key", ["window", "seed", "slots", "nack_loss"])
def test_a_key_of_both_the_run_and_a_scheme_must_say_which_it_is(key):
    scenario = dict(device=[LEGACY, SENSOR | dict(scheme=scheme_with(**{key: 8}))])
    with pytest.raises(BadInput, match=f"write run.{key} or sensor.{key}"):
        load_sweep(scenario, {key: [1]})
    (point,) = load_sweep(scenario, {f"run.{key}": [1], f"sensor.{key}": [64]}).points
    resolved = resolve(point.document)
    assert (getattr(resolved, key), resolved.devices[1].options[key]) == (1, 64)


@pytest.mark.parametrize(
    ("entry", "vary"),
    [
        (dict(name="burst", count=2), {"burst.count": [1]}),
        (dict(scheme=scheme_with(sleep=False)), {"sleep": [True]}),
        (dict(sleep=True), {"sensor.scheme": ["tsra", scheme_with(sleep=False)]}),
    ],
)
def test_any_other_key_with_two_meanings_is_refused(entry, vary):
    scenario = dict(device=[LEGACY, SENSOR | entry], burst=[dict(devices="legacy", at=1)])
    with pytest.raises(BadInput, match="rename the"):
        load_sweep(scenario, vary)


def test_a_key_that_the_traffic_needs_outlives_a_scheme_that_shares_it():
    sweep = load_sweep(dict(device=[METER]), {"scheme": [scheme_with(period=1), "tsra"]})
    assert [devices[0].period for devices in devices_of(sweep)] == [50, 50]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[sweep]\nseed = 3", "did you mean seeds"),
        ("[sweep]\nseeds = 0", "seeds: 0 is out of range"),
        ("[[sweep]]\nseeds = 2", "must be a table"),
        ("[sweep.grid]\ndeadlin = [1]", "did you mean deadline"),
        ("[sweep.grid]\nsensr.deadline = [1]", "did you mean sensor"),
        ("[sweep.grid]\nsensor.transmit = [1]", "no scheme here has this key"),
        ("[sweep.grid]\ndeadline = 3", "write a list"),
        ("[sweep.grid]\ndeadline = []", "write a list"),
        ("[sweep.grid]\ndeadline = [1, 1]", "twice"),
        ("[sweep.grid]\ndeadline = [1, 0]", "with deadline = 0: device 1"),
        ("[sweep.grid]\ndeadline = { from = 5, to = 1 }", "to: 1 is out of range"),
        ("[sweep.grid]\nslots = { from = 1, to = 1e9 }", "take a larger one"),
        ("[sweep.grid]\nscheme = ['tsar']", "did you mean tsra"),
        ("[sweep.grid]\nscheme = [3]", "not usable"),
        ("[sweep.grid]\nname = ['a']", "changes no result"),
        ("[sweep.grid]\nburst.count = [1]", "there are 0"),
        ("[sweep.grid]\nperiod = [9]", "is for periodic traffic"),
        ("[sweep.grid]\nfading.bad_slots = [9]", "bad_success: missing"),
        ("[sweep.grid]\nrun.windo = [9]", "did you mean window"),
        ("[sweep]\nagainst = 'hsra'", "that the grid varies"),
        ("[sweep]\nseeds = 2000\ngroups = 2000", "too many"),
        ("gamma = 0.5\n[sweep.grid]\nsensor.scheme = ['hsra']", "gamma: is a key of"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(load, text, complaint):
    with pytest.raises(BadInput, match=complaint):
        load(text)


def test_a_file_without_devices_and_a_bare_option_are_refused(load):
    with pytest.raises(BadInput, match="there is none"):
        load(devices=())
    with pytest.raises(BadInput, match="KEY=A,B"):
        load("", "deadline")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/sweep*.toml")), ids=lambda p: p.name)
def test_the_examples_load(path):
    assert len(load_sweep(path).points) > 1
