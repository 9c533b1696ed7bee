import pytest

from support import tsra, write_scenario
from tsra_host import simulate
from tsra_host.cli.requirements import parse_requirement
from tsra_host.errors import BadInput

CLOCKED = dict(scheme="aloha", transmit=1, traffic="periodic", period=10, deadline=1)
# Two of the three send together, so only a third of the packets arrive.
DEVICES = [CLOCKED | dict(name="a.b", phase=0), CLOCKED | dict(name="pair", count=2, phase=5)]


@pytest.fixture(scope="module")
def summary():
    return simulate(dict(slots=100, device=DEVICES), compiled=False).summary


@pytest.mark.parametrize(
    ("text", "miss"),
    [
        ("on_time>0.33", None),
        ("on_time >= 99.9%", "on_time is 0.333333"),
        ("on_time <= 0.333333", "on_time is 0.3333333333333333"),
        ("a.b.on_time == 1", None),
        ("a.b.delivered != 10", "a.b.delivered is 10"),
        ("pair.window_lost < 2e1", "pair.window_lost is 20"),
        ("pair-2.expired <= 10", None),
        ("outcomes.collision == 10", None),
        ("pair.delay_p99 < 5", "pair.delay_p99 is unknown"),
        ("pair-1.battery_days > 1", "pair-1.battery_days is unknown"),
        ("timing.late == 0", "timing.late is unknown"),
    ],
)
def test_a_requirement_is_met_or_says_what_was_found(summary, text, miss):
    assert parse_requirement(text).miss_in(summary) == (miss and f"{text}, but {miss}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("on_time", "write one figure"),
        ("on_time >= 1 - 0.01", "write one figure"),
        ("on_time >= 0.9 and power < 1", "write one figure"),
        ("on_time > nan", "write one figure"),
        ("ontime > 0", "did you mean on_time"),
        ("pairs.on_time > 0", "did you mean pair.on_time"),
        ("len('a') > 0", "no such figure"),
    ],
)
def test_anything_else_is_bad_input(summary, text, message):
    with pytest.raises(BadInput, match=message):
        parse_requirement(text).miss_in(summary)


def test_a_miss_ends_a_command_with_status_3(tmp_path):
    path = write_scenario(tmp_path / "s.toml", *DEVICES, slots=100)
    met, missed = "--require=a.b.on_time >= 1", "--require=on_time >= 0.99"
    done = tsra("run", path, "--out=record", met, missed, status=3)
    assert done.stderr.endswith("\nNot met: on_time >= 0.99, but on_time is 0.333333.\n")
    tsra("report", "record", met)
    assert "Not met by record" in tsra("report", "record", "record", missed, status=3).stderr
