"""The PettingZoo environment."""

import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from pettingzoo import ParallelEnv

from tsra_agent.learner import SEND, WAIT
from tsra_emulator.devices.station import Device
from tsra_host.analysis.run import Run
from tsra_host.errors import BadInput
from tsra_host.learning.episode import Episode
from tsra_host.learning.observer import REWARDS, Observation, Observer
from tsra_host.scenario import ScenarioLike
from tsra_host.scenario.loading import resolver_of
from tsra_host.scenario.resolving import given
from tsra_host.scenario.sections.table import Table, shown
from tsra_host.scenario.seeds import uniform
from tsra_host.schemes.table import EXTERNAL

Observations = dict[str, Observation]
Infos = dict[str, dict[str, Any]]
News = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]


class FleetEnv(ParallelEnv):  # type: ignore[misc]
    """A step is a slot, and the devices with scheme = "external" are the agents."""

    metadata: ClassVar = {"name": "tsra_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        scenario: ScenarioLike,
        reward: str = "own",
        whole_queue: bool = False,
        slots: int | None = None,
        window: int | None = None,
        observation: str = "discrete",
        random_seed: bool = False,
        render_mode: str | None = None,  # training libraries always pass one; nothing is drawn
    ) -> None:
        self._resolve = resolver_of(scenario)
        self._keys = given({"slots": slots, "window": window})
        self.scenario = self._resolve(self._keys)
        externals = [device for device in self.scenario.devices if device.scheme == EXTERNAL]
        if not externals:
            raise BadInput(f'the scenario has no agent; give a device scheme = "{EXTERNAL}"')
        options = Table({"reward": reward, "observation": observation}, "argument")
        reward = options.choice("reward", REWARDS, "own")
        is_box = options.choice("observation", ("discrete", "box"), "discrete") == "box"
        deadline = max(device.deadline for device in externals)
        self._observer = Observer(reward, deadline, whole_queue, np.float32 if is_box else np.int64)
        sizes = self._observer.sizes
        space = Box(0, np.array(sizes, np.float32) - 1) if is_box else MultiDiscrete(sizes)
        self.possible_agents = [device.name for device in externals]
        self.agents: list[str] = []
        # Agents share the spaces, so that seeding them also covers those who join later.
        self.observation_spaces = dict.fromkeys(self.possible_agents, space)
        self.action_spaces = dict.fromkeys(self.possible_agents, Discrete(2))
        self._next_seed = None if random_seed else self.scenario.seed
        self._episode: Episode | None = None

    def observation_space(self, agent: str) -> Box | MultiDiscrete:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> "Discrete[Any]":
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Without a seed, the first episode has the scenario's, and each next one a new one."""
        if seed is None:
            seed = secrets.randbits(53) if self._next_seed is None else self._next_seed
        self.scenario = self._resolve(self._keys | {"seed": seed})
        self._next_seed = int(uniform(self.scenario.seed, 0, "episode") * (1 << 53))
        self._episode = episode = Episode(self.scenario, self._observer)
        if not episode.agents:
            raise BadInput("no external device joins before the run ends; raise slots")
        self.agents = list(episode.agents)
        observations, *_, infos = self._news(episode.agents, episode.slot)
        return observations, infos

    def step(self, actions: Mapping[str, Any]) -> News:
        episode = self._started()
        devices = episode.agents
        if not devices:
            return {}, {}, {}, {}, {}
        senders = []
        for name, device in devices.items():
            action = actions.get(name)
            if action == SEND:
                senders.append(device)
            elif action != WAIT:
                raise ValueError(
                    f"{name}: the action is {shown(action)}; give 0 to wait or 1 to send"
                )
        episode.step(senders)
        if episode.agents is not devices:
            self.agents = list(episode.agents)
            devices = devices | episode.agents
        return self._news(devices, episode.slot)

    def render(self) -> None:
        return None

    def result(self, trace: bool = False, bins: int = 0, out: str | Path | None = None) -> Run:
        """Return the episode that has ended as `simulate` would, and with `out` save its record."""
        return self._started().result(trace, bins, out)

    def _started(self) -> Episode:
        if self._episode is None:
            raise ResetNeeded("call reset() first")
        return self._episode

    def _news(self, devices: dict[str, Device], slot: int) -> News:
        observations, rewards, terminations, truncations, infos = {}, {}, {}, {}, {}
        observation_of, slots = self._observer.observation, self.scenario.slots
        for name, device in devices.items():
            radio, leaves_at = device.memory, device.setup.leaves_at
            observations[name] = observation_of(radio, device.queue)
            rewards[name] = float(radio.reward)
            terminations[name] = leaves_at <= slot and leaves_at < slots
            truncations[name] = leaves_at <= slot and leaves_at == slots
            infos[name] = {"slot": min(slot, leaves_at), "winner": max(radio.winner, -1)}
        return observations, rewards, terminations, truncations, infos
