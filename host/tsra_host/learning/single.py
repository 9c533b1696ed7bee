"""The Gymnasium environment."""

from pathlib import Path
from typing import Any

import gymnasium
from gymnasium.error import ResetNeeded

from tsra_host.analysis.run import Run
from tsra_host.errors import BadInput
from tsra_host.learning.observer import Observation
from tsra_host.learning.parallel import FleetEnv
from tsra_host.native_types import native
from tsra_host.scenario import ScenarioLike

ID = "tsra/Device-v0"


class DeviceEnv(gymnasium.Env[Observation, Any]):
    """A scenario's one external device."""

    def __init__(self, scenario: ScenarioLike, **options: Any) -> None:
        self._fleet = fleet = FleetEnv(scenario, **options)
        self._name, *others = fleet.possible_agents
        if others:
            raise BadInput(
                f"Gymnasium has one agent, and the scenario has {1 + len(others):,} external"
                " devices; use tsra_host.parallel_env"
            )
        self.observation_space = fleet.observation_space(self._name)
        self.action_space = fleet.action_space(self._name)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        observations, infos = self._fleet.reset(seed, options)
        super().reset(seed=native(seed))
        return observations[self._name], infos[self._name]

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        name = self._name
        observations, rewards, terminations, truncations, infos = self._fleet.step({name: action})
        if not observations:
            raise ResetNeeded("the episode is over; call reset()")
        return observations[name], rewards[name], terminations[name], truncations[name], infos[name]

    def render(self) -> None:
        return None

    def result(self, trace: bool = False, bins: int = 0, out: str | Path | None = None) -> Run:
        """Return the episode that has ended as `simulate` would, and with `out` save its record."""
        return self._fleet.result(trace, bins, out)


# `make_vec` makes each copy as `make` does, and they must not all play the same episodes.
gymnasium.register(ID, f"{__name__}:DeviceEnv", kwargs={"random_seed": True})
