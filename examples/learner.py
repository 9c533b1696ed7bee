"""A learner of your own: tabular Q-learning beside an ALOHA device, against TSRA and the bound.

Needs the extras `learn` and `study`. Run it with: python examples/learner.py
"""

import random
from collections import defaultdict
from typing import Any

import tsra_host

DISCOUNT = 0.9
STEP_SIZE = 0.01


def pair(scheme: str) -> dict[str, Any]:
    legacy = {"scheme": "aloha", "transmit": 0.4, "arrival": 0.5, "deadline": 2, "success": 0.7}
    sensor = {"scheme": scheme, "arrival": 0.4, "deadline": 2, "success": 0.6}
    return {"slots": 100_000, "window": 50_000, "device": [legacy, sensor]}


def learn() -> tsra_host.Run:
    # The two-level reward pays for anyone's delivery, so the learner makes room for its neighbour.
    env = tsra_host.gym_env(pair("external"), reward="two-level")
    q: dict[tuple[int, ...], list[float]] = defaultdict(lambda: [0.0, 0.0])
    draws = random.Random(1)
    observation, info = env.reset(seed=1)
    over = False
    while not over:
        values = q[tuple(observation[:2])]  # the lead time and the last feedback
        explores = draws.random() < max(0.01, 1 - info["slot"] / 40_000)
        action = draws.randrange(2) if explores else int(values[1] > values[0])
        observation, reward, left, out_of_time, info = env.step(action)
        target = reward + DISCOUNT * max(q[tuple(observation[:2])])
        values[action] += STEP_SIZE * (target - values[action])
        over = left or out_of_time
    return env.result()


if __name__ == "__main__":
    runs = {"Q-learning": learn(), "tsra": tsra_host.simulate(pair("tsra"), seed=1)}
    print("Timely throughput, in packets a slot")
    for name, run in runs.items():
        print(f"{name:12}{run.summary['timely_throughput']:.4f}")
    print(f"{'upper bound':12}{tsra_host.bound(pair('tsra'))['bound']:.4f}")
