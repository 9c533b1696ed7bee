"""Opens an environment, or names the extra that it needs."""

from typing import TYPE_CHECKING, Any, cast

from tsra_host.errors import require_extra
from tsra_host.scenario import ScenarioLike

if TYPE_CHECKING:
    from tsra_host.learning.parallel import FleetEnv
    from tsra_host.learning.single import DeviceEnv


def parallel_env(scenario: ScenarioLike, **options: Any) -> "FleetEnv":
    """Return a PettingZoo `ParallelEnv` whose agents are the devices with scheme = "external".

    Action 1 sends. `reward` is "own" (a timely delivery), "two-level" or "four-level".
    `whole_queue` adds every packet's lead time to the observation.
    `observation` is "discrete" or "box". With `random_seed`, an unseeded first episode is random.
    `slots` and `window` replace the scenario's.
    """
    require_extra("learn", "gymnasium", "pettingzoo")
    from tsra_host.learning.parallel import FleetEnv

    return FleetEnv(scenario, **options)


def gym_env(scenario: ScenarioLike, **options: Any) -> "DeviceEnv":
    """Return a Gymnasium `Env` for one external device. The options are `parallel_env`'s."""
    require_extra("learn", "gymnasium", "pettingzoo")
    import gymnasium

    from tsra_host.learning.single import ID

    options.setdefault("random_seed", False)
    return cast("DeviceEnv", gymnasium.make(ID, scenario=scenario, **options).unwrapped)
