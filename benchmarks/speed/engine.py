"""The fast engine against CPython, its scaling, its memory and its start-up. About a minute."""

import sys
import time
import tomllib
from statistics import median

from benchmarks.measuring import Verdicts, fleet, resident_mb, started
from tsra_host.running.simulation import engine_for
from tsra_host.scenario import resolve

SPELL_S = 0.4
REPEATS = 5
FLEETS = (2, 10, 100, 1000, 10_000)


def device_slots_a_second(devices: int, compiled: bool) -> float:
    scenario = resolve(tomllib.loads("slots = 1e12" + fleet(devices)))
    engine = engine_for(scenario, compiled)
    engine.advance()
    first_slot, began = engine.slot, time.perf_counter()
    while time.perf_counter() - began < SPELL_S:
        engine.advance()
    return devices * (engine.slot - first_slot) / (time.perf_counter() - began)


def whole_command(slots: int) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of `tsra simulate`, record and summary included."""
    began, peak_mb = time.perf_counter(), 0.0
    with started("simulate", f"slots = {slots}" + fleet(2)) as run:
        while not run.ended_within(0.02):
            peak_mb = max(peak_mb, resident_mb(run.process))
        run.summary()
        return time.perf_counter() - began, peak_mb


def main() -> bool:
    verdicts = Verdicts()
    rounds = [
        {n: (device_slots_a_second(n, True), device_slots_a_second(n, False)) for n in FLEETS}
        for _ in range(REPEATS)
    ]
    rates = {n: median(found[n][0] for found in rounds) for n in FLEETS}
    for n in FLEETS:
        print(f"{n:,} devices: {rates[n] / 1e6:.1f} million device-slots a second")
        speed_up = median(found[n][0] / found[n][1] for found in rounds)
        verdicts.at_least(f"{n:,} devices against CPython", speed_up, 100)
    verdicts.at_most(
        "cost of a device-slot, 10,000 devices against 100", rates[100] / rates[10_000], 1.25
    )

    start_up_s = median(whole_command(1000)[0] for _ in range(REPEATS))
    verdicts.at_most("seconds for a 1,000-slot command, warm cache", start_up_s, 2)
    (short_s, short_mb), (long_s, long_mb) = whole_command(10**7), whole_command(10**8)
    print(f"10^7 slots: {short_s:.1f} s, {short_mb:.0f} MB; 10^8: {long_s:.1f} s, {long_mb:.0f} MB")
    growth = (long_s - start_up_s) / (short_s - start_up_s) / 10
    verdicts.at_most("cost of a slot, 10^8 against 10^7", growth, 1.25)
    verdicts.at_most("peak memory, 10^8 against 10^7", long_mb / short_mb, 1.05)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
