"""Ten agent processes on 10 ms slots for a minute: late answers, drift and memory."""

import sys

from benchmarks.measuring import Verdicts, fleet, resident_mb, started

DEVICES = 10
SLOTS = 6000
SLOT_MS = 10


def main() -> bool:
    with started("run", f"slots = {SLOTS}\nslot_ms = {SLOT_MS}" + fleet(DEVICES)) as run:
        run.ended_within(50)
        largest_mb = max(map(resident_mb, run.agents()))
        timing, rate = run.summary()["timing"], run.slots_a_second()
    print(timing, f"{rate:.2f} slots a second")
    verdicts = Verdicts()
    verdicts.at_most("agent process, MB resident", largest_mb, 25)
    # Every answer that missed its cut-off counts, whether or not it was a transmission.
    verdicts.at_most("late answers, %", 100 * timing["missed"] / (DEVICES * SLOTS), 0.1)
    verdicts.at_most(
        "slots that the access point overran, %", 100 * timing["overruns"] / SLOTS, 0.1
    )
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
