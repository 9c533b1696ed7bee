"""The experiments behind docs/internals/overload.md. Each runs one parameter group."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsra_host import simulate
from tsra_host.bounds import schedules
from tsra_host.bounds.schedules import SCHEDULES, run_schedule
from tsra_host.scenario import resolve

schedules.NUMBA_PAYS_FROM = 0  # over this many runs it always does

SLOTS = 100_000
WINDOW = 10_000
DEADLINE = 10
REFERENCE_SEED = 10

ALOHA = "ALOHA at 1/N"
SCHEDULE_BY_TITLE = {title: schedule for schedule, title in SCHEDULES.items()}
ROUND_ROBIN, CENTRAL = SCHEDULES["round_robin"], SCHEDULES["central_scheduler"]
RATES = ("timely_throughput", "fairness", "served", "power")

PHASE = 50_000  # slots between changes of the fleet
RECOVERY = 10_000
RECOVERY_WINDOW = 2_000
CHANGES = ("10 → 50", "50 → 30", "The busiest leaves")

Figures = dict[str, float]


class Group(NamedTuple):
    seed: int
    arrival: NDArray[Any]
    success: NDArray[Any]

    def part(self, chosen: Any) -> "Group":
        return Group(self.seed, self.arrival[chosen], self.success[chosen])


def reference_groups(devices: int, count: int) -> list[Group]:
    rows = np.random.RandomState(REFERENCE_SEED).rand(count, 2 * devices)
    return [Group(seed, row[:devices], row[devices:]) for seed, row in enumerate(rows)]


def entry(scheme: str, group: Group, **keys: Any) -> dict[str, Any]:
    """Return a scenario entry for the group's devices. `keys` may replace the group's rates."""
    count = len(group.arrival)
    return {
        "name": "device",
        "count": count,
        "arrival": group.arrival.tolist(),
        "success": group.success.tolist(),
        "deadline": DEADLINE,
        **({"scheme": "aloha", "transmit": 1 / count} if scheme == ALOHA else {"scheme": scheme}),
        **keys,
    }


def summary_of(
    group: Group, entries: list[dict[str, Any]], slots: int = SLOTS, window: int = WINDOW
) -> Any:
    scenario = {"slots": slots, "window": window, "seed": group.seed, "device": entries}
    return simulate(scenario).summary


def throughput_of(devices: list[dict[str, Any]]) -> float:
    return float(sum(device["throughput"] for device in devices))


def alone(group: Group, scheme: str, **keys: Any) -> Figures:
    """The whole fleet runs one scheme."""
    if scheme in SCHEDULE_BY_TITLE:  # which has nothing to learn, so a short run will do
        entries = [entry(ALOHA, group, **keys)]
        scenario = {"slots": 2 * WINDOW, "window": WINDOW, "seed": group.seed, "device": entries}
        return run_schedule(resolve(scenario), SCHEDULE_BY_TITLE[scheme])
    summary = summary_of(group, [entry(scheme, group, **keys)])
    return {rate: summary[rate] for rate in RATES}


def pair(group: Group, legacy: bool, deadline: int) -> Figures:
    """Two devices: two learners, or one beside an ALOHA device with a random `transmit`."""
    transmit = np.random.RandomState(group.seed).rand()
    summaries = []
    for scheme in ("tsra", "tsra-dense"):
        entries = [entry(scheme, group.part([at]), deadline=deadline) for at in (0, 1)]
        entries[0]["name"] = "first"
        if legacy:
            entries[0] |= {"scheme": "aloha", "transmit": transmit}
        summaries.append(summary_of(group, entries, window=SLOTS))
    tsra, dense = summaries
    return {
        "tsra": tsra["timely_throughput"],
        "tsra-dense": dense["timely_throughput"],
        "same": tsra["digest"] == dense["digest"],
    }


def beside_legacy(group: Group, scheme: str, legacy: int) -> Figures:
    """Add the uncontrolled ALOHA devices of the paper's congestion study."""
    keys = {"transmit": 0.25 / legacy, "arrival": 1.0, "success": 0.5, "deadline": DEADLINE}
    others = {"name": "legacy", "scheme": "aloha", "count": legacy, **keys}
    devices = summary_of(group, [others, entry(scheme, group)])["devices"]
    return {
        "system": throughput_of(devices),
        "legacy": throughput_of(devices[:legacy]),
        "undisturbed": summary_of(group, [others], WINDOW)["timely_throughput"],
    }


def mixed(group: Group, first: str, second: str) -> Figures:
    half = len(group.arrival) // 2
    entries = [
        entry(first, group.part(slice(half)), name="first"),
        entry(second, group.part(slice(half, None))),
    ]
    devices = summary_of(group, entries)["devices"]
    return {first: throughput_of(devices[:half]), second: throughput_of(devices[half:])}


def changing(group: Group, scheme: str) -> Figures:
    """Ten of 50 devices start, 40 join, 20 old and new ones leave, and then the busiest does.

    Each recovery is set against the steady throughput of the same devices, started together.
    """
    positions = np.arange(len(group.arrival))
    joins_at = np.where(positions < 10, 0, PHASE)
    leaves_at = np.where(positions % 5 < 2, 2 * PHASE, 4 * PHASE)

    def until(slots: int, window: int) -> Any:
        entries = [
            entry(
                scheme,
                group.part([at]),
                name=f"device{at}",
                joins_at=int(joins_at[at]),
                leaves_at=int(leaves_at[at]),
            )
            for at in positions
        ]
        return summary_of(group, entries, slots, window)

    def served(summary: Any) -> float:
        return float(np.mean([device["served"] for device in summary["devices"][10:]]))

    before = until(3 * PHASE, WINDOW)["devices"]
    leaves_at[np.argmax([device["throughput"] for device in before])] = 3 * PHASE
    figures = {}
    for number, change in enumerate(CHANGES, 1):
        present = group.part(leaves_at > number * PHASE)
        steady = summary_of(group, [entry(scheme, present)], PHASE)
        after = until(number * PHASE + RECOVERY, RECOVERY_WINDOW)
        figures[change] = after["timely_throughput"] / steady["timely_throughput"]
        if number == 1:
            figures["served when steady"] = served(steady)
    joined = until(PHASE + RECOVERY, RECOVERY)
    figures["served"] = served(joined)
    figures["served later"] = served(until(PHASE + RECOVERY, RECOVERY // 2))
    figures["heard"] = float(np.mean([each["delivered"] > 0 for each in joined["devices"][10:]]))
    return figures
