"""A step of the learning environments against a slot of the interpreted engine. Some seconds."""

import sys
import time
from statistics import median
from typing import Any

from benchmarks.measuring import Verdicts
from tsra_host import gym_env, parallel_env
from tsra_host.scenario import resolve
from tsra_host.scenario.engines import engine_for

DEVICE_SLOTS = 20_000
REPEATS = 7
MOST_COST = 3


def fleet(devices: int, scheme: str) -> dict[str, Any]:
    """ALOHA is the cheapest scheme, and so the hardest yardstick."""
    entry = {"scheme": scheme, "count": devices, "arrival": 0.5, "deadline": 10, "success": 0.8}
    return {"slots": DEVICE_SLOTS // devices, "device": [entry]}


def engine_slot_s(devices: int) -> float:
    scenario = resolve(fleet(devices, "aloha"))
    engine = engine_for(scenario, compiled=False)
    began = time.perf_counter()
    while engine.slot < scenario.slots:
        engine.advance()
    return (time.perf_counter() - began) / scenario.slots


def step_s(devices: int, gymnasium: bool) -> float:
    """One agent sends in each slot, as under ALOHA on average."""
    scenario = fleet(devices, "external")
    env: Any = (gym_env if gymnasium else parallel_env)(scenario)
    env.reset()
    actions = 1 if gymnasium else dict.fromkeys(env.agents, 0) | {env.agents[0]: 1}
    began = time.perf_counter()
    for _ in range(scenario["slots"]):
        env.step(actions)
    return (time.perf_counter() - began) / int(scenario["slots"])


def main() -> bool:
    verdicts = Verdicts()
    for devices, gymnasium in ((1, True), (1, False), (10, False), (100, False)):
        rounds = [(step_s(devices, gymnasium), engine_slot_s(devices)) for _ in range(REPEATS)]
        label = f"{'Gymnasium' if gymnasium else 'PettingZoo'}, {devices} external"
        print(f"{label}: {median(step for step, _ in rounds) * 1e6:.1f} us a step")
        cost = median(step / slot for step, slot in rounds)
        verdicts.at_most(f"{label}, against a slot", cost, MOST_COST)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
