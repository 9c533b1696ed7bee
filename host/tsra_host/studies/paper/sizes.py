"""How much of each experiment to run. A smaller size's runs are the first of a larger one's."""

from typing import NamedTuple

SLOTS = 100_000
LONG_SLOTS = 10_000_000


class Size(NamedTuple):
    """Numbers of parameter groups, or of seeds, at each point of a curve."""

    name: str
    pairs: int  # two devices, integer schemes
    long_pairs: int  # two devices for `long_slots`: FSRA and FSQA
    small_fleets: int  # ten devices with integer schemes, and the reference's fleets
    fleets: int  # 10 to 100 devices
    seeds: int  # the paper's example
    long_seeds: int  # the same for `long_slots`
    baseline_pairs: int  # two devices, DLMA and Learn2MAC
    baseline_cases: int  # the same in the robustness cases
    baseline_fleets: int  # ten devices, Learn2MAC
    baseline_pair_step: int  # baselines run at every such point of a curve
    baseline_fleet_step: int
    baseline_slots: int
    slots: int = SLOTS
    long_slots: int = LONG_SLOTS
    dlma_fleets: int = 1  # ten devices, at every deadline
    dlma_slots: int = SLOTS


QUICK = Size(
    name="quick",
    pairs=40,
    long_pairs=4,
    small_fleets=20,
    fleets=4,
    seeds=40,
    long_seeds=3,
    baseline_pairs=2,
    baseline_cases=2,
    baseline_fleets=1,
    baseline_pair_step=4,
    baseline_fleet_step=3,
    baseline_slots=20_000,
    dlma_slots=20_000,
)
MEDIUM = Size(
    name="medium",
    pairs=500,
    long_pairs=20,
    small_fleets=100,
    fleets=100,
    seeds=200,
    long_seeds=10,
    baseline_pairs=3,
    baseline_cases=2,
    baseline_fleets=2,
    baseline_pair_step=1,
    baseline_fleet_step=3,
    baseline_slots=20_000,
    dlma_fleets=4,
)
FULL = Size(
    name="full",
    pairs=500,
    long_pairs=500,
    small_fleets=100,
    fleets=100,
    seeds=200,
    long_seeds=40,
    baseline_pairs=500,
    baseline_cases=500,
    baseline_fleets=100,
    baseline_pair_step=1,
    baseline_fleet_step=1,
    baseline_slots=SLOTS,
    dlma_fleets=100,
)
