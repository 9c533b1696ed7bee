"""Instructions and time for a slot of each scheme, on the modelled micro:bit.

Time there is virtual, so the figures are the same on every computer. Give schemes' names to time
only those.
"""

import statistics
import sys

from benchmarks.measuring import Verdicts, run_main
from tsra_emulator.microbit.firmware import read_hex
from tsra_emulator.plan import DeviceSetup
from tsra_host.boards.build.sources import integer_schemes
from tsra_host.boards.emulators.processes import microbit_firmware
from tsra_host.boards.stopwatch import time_slots
from tsra_host.boards.timing import MEASURED_DEADLINE, worst_slot_us
from tsra_host.errors import BadInput
from tsra_host.scenario import plan_of, resolve

SLOTS = 1100  # long enough for the work that some schemes do every 1,024
SLOTS_ASLEEP = 300
NEIGHBOURS = 40  # more than `fair` keeps
MOST_TSRA_THOUSANDS = 61.5
MOST_TO_SPARE = 1.3


def setup_of(scheme: str, sleep: bool) -> DeviceSetup:
    device = {"name": "a", "scheme": scheme, "arrival": 0.4, "success": 1, "sleep": sleep}
    device |= {"deadline": MEASURED_DEADLINE}
    return plan_of(resolve({"slots": SLOTS, "device": [device]})).devices[0]


def measure(firmware: bytes, scheme: str, verdicts: Verdicts) -> float:
    """Return the median instructions of a slot."""
    awake = time_slots(firmware, setup_of(scheme, sleep=False), SLOTS, NEIGHBOURS)
    worst_us = max(awake.duration_us)
    try:
        sleeper = setup_of(scheme, sleep=True)
    except BadInput:  # the scheme needs every slot's feedback
        pass
    else:
        asleep = time_slots(firmware, sleeper, SLOTS_ASLEEP, NEIGHBOURS)
        worst_us = max(worst_us, *asleep.duration_us)
    instructions = statistics.median(awake.instructions)
    print(
        f"{scheme}: median {instructions:,.0f} instructions and"
        f" {statistics.median(awake.duration_us) / 1000:.1f} ms, worst {worst_us / 1000:.2f} ms"
    )
    if scheme == "tsra":
        verdicts.at_most("thousands of instructions", instructions / 1000, MOST_TSRA_THOUSANDS)
    if allowed_us := worst_slot_us(scheme, MEASURED_DEADLINE, NEIGHBOURS):
        verdicts.at_least("time that flash allows, over the worst", allowed_us / worst_us, 1)
        verdicts.at_most("the same", allowed_us / worst_us, MOST_TO_SPARE)
    return instructions


def main() -> None:
    verdicts, firmware = Verdicts(), read_hex(microbit_firmware())
    found = {name: measure(firmware, name, verdicts) for name in sys.argv[1:] or integer_schemes()}
    if found.keys() >= {"guided", "timely"}:
        verdicts.at_most("guided against timely", found["guided"] / found["timely"], 1)
    sys.exit(verdicts.missed)


if __name__ == "__main__":
    run_main(main)
