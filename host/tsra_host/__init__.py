"""What a person uses: the command line, scenarios, launcher, boards, records and studies.

From Python, `simulate` runs a scenario and `load_run` opens a record. Both return NumPy arrays.
`parallel_env` and `gym_env` open a scenario to a learner of your own. `sweep`, `plan` and `bound`
are the commands of those names.
"""

import importlib
from typing import TYPE_CHECKING, Any

import tsra_emulator  # noqa: F401 (it keeps the old import paths of both packages)

if TYPE_CHECKING:
    from tsra_host.analysis.run import Run, load_run
    from tsra_host.bounds.overview import bound
    from tsra_host.learning.opening import gym_env, parallel_env
    from tsra_host.running.simulation import simulate
    from tsra_host.scenario import load_scenario
    from tsra_host.studies.planning.search import plan
    from tsra_host.studies.sweep.run import sweep

__all__ = [
    "Run",
    "bound",
    "gym_env",
    "load_run",
    "load_scenario",
    "parallel_env",
    "plan",
    "simulate",
    "sweep",
]

# Imported on first use, because agent processes import this package and must stay small.
_HOMES = {
    "Run": "tsra_host.analysis.run",
    "bound": "tsra_host.bounds.overview",
    "gym_env": "tsra_host.learning.opening",
    "load_run": "tsra_host.analysis.run",
    "load_scenario": "tsra_host.scenario",
    "parallel_env": "tsra_host.learning.opening",
    "plan": "tsra_host.studies.planning.search",
    "simulate": "tsra_host.running.simulation",
    "sweep": "tsra_host.studies.sweep.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
