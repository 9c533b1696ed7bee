"""Sleeping fleets with field faults, and the least share on time that `guided` must reach."""

import random

from benchmarks.schemes.workloads_cases import (
    WORKLOADS,
    Keys,
    alarms,
    at_random,
    beside_legacy,
    fleet,
    periodic,
    with_keys,
)

LONG_FADES = {"bad_success": 0.05, "good_slots": 2000, "bad_slots": 200}

# The fleet, then the must with NACKs and without.
CASES = {
    "B": (fleet(at_random(200, 0.2, 20)), 0.995, 0.96),
    "C": (fleet(at_random(200, 0.3, 50)), 0.998, 0.935),
    "E": (fleet(at_random(20, 0.5, 50)), 0.999, 0.985),
    "F": (fleet(at_random(20, 0.7, 100)), 0.999, 0.99),
    "G": (fleet(periodic(70, 100, 100)), 0.9995, 0.995),
    "I": (fleet(at_random(200, 0, 200), burst=alarms(50)), 0.995, 0.94),
    "J": (fleet(periodic(100, 1000, 150, phase=0)), 0.9995, 0.99),
    "K": (fleet(periodic(2000, 3000, 1000)), 0.9995, 0.985),
    "L": (fleet(periodic(60, list(range(75, 135)), 70)), 0.9995, 0.995),
    "M": (fleet(periodic(80, 200, 100), at_random(100, 0.15, 50)), 0.999, 0.92),
    "N": (
        fleet(at_random(195, 0.25, 50), at_random(5, 0.006, 50, success=0, name="faulty")),
        0.998,
        0.965,
    ),
    "O": (fleet(at_random(200, 0.2, 50), at_random(1, 1, 50, name="faulty")), 0.998, 0.90),
    "P": (fleet(at_random(200, 0.2, 50, fading=LONG_FADES)), 0.945, 0.91),
    "Q": (fleet(at_random(200, 0.25, 50, success={"uniform": [0.3, 1]})), 0.96, 0.81),
    "R": (fleet(at_random(50, 0.05, 8), at_random(150, 0.28, 200)), 0.95, 0.80),
    "S": (fleet(periodic(240, 200, 100)), 0.73, 0.65),
}
AWAKE_JUDGED, MOST_AWAKE = "GJKL", 4
SENDS_JUDGED, MOST_SENDS = "EFGJKL", 1.2

SPANS = (3, 400), (20, 500)  # of a random entry's devices, and of its deadline

DISTURBED = {
    **{f"{n}, `feedback_loss` 0.05": with_keys(WORKLOADS[n], feedback_loss=0.05) for n in "CEG"},
    "G, `jitter` 30": with_keys(WORKLOADS["G"], jitter=30),
    **{f"{n} beside ALOHA": beside_legacy(WORKLOADS[n]["device"][0]) for n in "CEG"},
}


def random_fleet(seed: int) -> Keys:
    """One to four entries below capacity: a contending packet is taken to cost 2.5 slots."""
    draw = random.Random(seed)
    weights = [draw.random() for _ in range(draw.randint(1, 4))]
    capacity, entries = draw.uniform(0.2, 0.8), []
    for weight in weights:
        share = capacity * weight / sum(weights)
        count, deadline = (round(low * (high / low) ** draw.random()) for low, high in SPANS)
        if draw.random() < 0.5:
            entries.append(at_random(count, share / 2.5, deadline))
        else:
            period = max(2, min(round(count / (0.9 * share)), 3000))
            jitter = draw.choice([0, 0, min(period, deadline) // 4])
            entries.append(periodic(count, period, deadline, jitter=jitter))
    return fleet(*entries, nack_loss=draw.choice([0, 0, 1]))
