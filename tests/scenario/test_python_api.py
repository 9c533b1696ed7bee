from pathlib import Path

import numpy as np
import pytest

from support import LEGACY, SENSOR, write_scenario
from tsra_agent.schemes import aloha
from tsra_host import load_run, load_scenario, simulate
from tsra_host.errors import BadInput
from tsra_host.scenario import resolve


def test_numpy_values_mean_what_pythons_own_do():
    own = dict(count=2, arrival=[0.25, 0.5], deadline=[3, 4], sleep=True, joins_at=[0, 1])
    own["success"] = {"uniform": [0.5, 0.75]}
    theirs = dict(
        count=np.uint8(2),
        arrival=np.array([0.25, 0.5], np.float32),
        deadline=(np.int64(3), np.array(4.0)),
        sleep=np.True_,
        joins_at=range(2),
        success={"uniform": np.array([0.5, 0.75])},
        scheme=np.str_("tsra"),
    )
    assert resolve(dict(seed=np.int32(5), device=(theirs,))) == resolve(dict(seed=5, device=[own]))


def test_arguments_replace_the_scenarios_keys_and_out_keeps_a_record():
    path = write_scenario(Path("s.toml"), LEGACY, SENSOR, slots=50)
    wanted = simulate(dict(seed=7, slots=300, device=[LEGACY, SENSOR]), compiled=False)
    assert wanted.summary != simulate(path, slots=300, compiled=False).summary
    document = dict(device=[LEGACY | dict(scheme=aloha), SENSOR])
    for number, scenario in enumerate((path, load_scenario(path), document)):
        run = simulate(scenario, compiled=False, seed=np.int64(7), slots=300, out=f"run-{number}")
        assert run.summary == wanted.summary
        assert load_run(f"run-{number}").summary["devices"] == wanted.summary["devices"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (dict(scenario=7), "7 is not a scenario"),
        (dict(bins=-1), "bins: -1 is out of range"),
        (dict(seed=1.5), "seed: 1.5 is not a whole number"),
        (dict(slots=10**5000), "slots: the value is out of range"),
        (dict(out="."), "never overwritten"),
    ],
    ids=range(5),
)
def test_a_bad_argument_is_named(arguments, cause):
    path = write_scenario(Path("s.toml"), SENSOR, slots=50)
    with pytest.raises(BadInput, match=cause):
        simulate(**dict(scenario=path, compiled=False) | arguments)
