"""What the engine saves on a fleet that sleeps. About half a minute."""

import sys
import time
from statistics import median

from benchmarks.measuring import Verdicts
from tsra_host.running.simulation import engine_for
from tsra_host.scenario import resolve

LOAD = 0.3
SPELL_S = 0.3
REPEATS = 3
LEARNING_PERIODS = 5


def seconds_a_slot(devices: int, sleep: bool, scheme: str) -> float:
    fleet = {"scheme": scheme, "count": devices, "deadline": 100, "success": 0.9, "sleep": sleep}
    clock = {"traffic": "periodic", "period": round(devices / LOAD)}
    engine = engine_for(resolve({"slots": 10**12, "device": [fleet | clock]}))
    while engine.slot < (LEARNING_PERIODS * clock["period"] if sleep else 1):
        engine.advance()
    first_slot, began = engine.slot, time.perf_counter()
    while time.perf_counter() - began < SPELL_S:
        engine.advance()
    return (time.perf_counter() - began) / (engine.slot - first_slot)


def measure(scheme: str, verdicts: Verdicts) -> None:
    print(scheme)
    cases = (10_000, False), (10_000, True), (100, True)
    rounds = [[seconds_a_slot(*case, scheme) for case in cases] for _ in range(REPEATS)]
    for (devices, sleep), seconds in zip(cases, zip(*rounds, strict=True), strict=True):
        print(
            f"{devices:,} {'asleep' if sleep else 'awake'}: {1e6 * median(seconds):.2f} µs a slot"
        )
    saving = median(awake / asleep for awake, asleep, _ in rounds)
    verdicts.at_least("10,000 periodic devices, asleep against awake", saving, 20)
    growth = median(many / few for _, many, few in rounds)
    verdicts.at_most("cost of a packet, 10,000 sleepers against 100", growth, 5)


def main() -> bool:
    verdicts = Verdicts()
    for scheme in ("timely", "guided"):
        measure(scheme, verdicts)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
