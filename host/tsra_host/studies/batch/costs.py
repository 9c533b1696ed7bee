"""How long jobs take: roughly, to batch them, and measured on this machine, to warn a user."""

import time
from collections import defaultdict
from collections.abc import Iterable

from tsra_host.scenario import Scenario
from tsra_host.scenario.resolving import DEFAULT_SLOTS
from tsra_host.schemes.table import is_integer, load_scheme
from tsra_host.studies.batch.jobs import Job, measure
from tsra_host.studies.paper.settings import COMPILED_DLMA

# Seconds for one device in one slot.
COMPILED_S = 3e-8
INTERPRETED_S = 1.2e-5
DRAW_S = 3e-9  # for a sleeper with random traffic
EXTRA_S = {"dlma": 8e-5, COMPILED_DLMA: 1e-5}

SET_UP_S = 0.002
DEVICE_S = 1e-4
PACKET_S = 1e-6
BOUND_S = 0.005
DEVICES_IN_A_FILE = 50

PROBES = 4
PROBE_S = 0.25
LEAST_PROBE_SLOTS = 1500  # DLMA does not train in its first hundred


def device_counts(job: Job) -> list[int]:
    """A file may decide an entry's count, and then a guess must do."""
    given = (
        entry.get("count", "file" if "links" in entry else 1) for entry in job.document["device"]
    )
    return [DEVICES_IN_A_FILE if isinstance(count, str) else int(count) for count in given]


def run_seconds(scenario: Scenario) -> float:
    """A sleeper costs by the packet, and a listener by the slot."""
    compiled = all(is_integer(load_scheme(s)) for s in {d.scheme for d in scenario.devices})
    slot_s = 0.0
    for device in scenario.devices:
        if not compiled:
            slot_s += INTERPRETED_S + EXTRA_S.get(device.scheme, 0)
        elif device.sleep:
            is_random = device.traffic in ("bernoulli", "poisson")
            slot_s += min(COMPILED_S, PACKET_S * device.arrival + DRAW_S * is_random)
        else:
            slot_s += COMPILED_S
    return SET_UP_S + DEVICE_S * len(scenario.devices) + slot_s * scenario.slots


def rough_seconds(job: Job) -> float:
    if job.seconds:
        return job.seconds
    if job.kind == "bound":
        return BOUND_S
    compiled = job.kind != "footprint" and all(is_integer(load_scheme(s)) for s in job.schemes)
    slot_s = sum(
        count * ((COMPILED_S if compiled else INTERPRETED_S) + EXTRA_S.get(scheme, 0))
        for count, scheme in zip(device_counts(job), job.schemes, strict=True)
    )
    return SET_UP_S + slot_s * int(job.document.get("slots", DEFAULT_SLOTS))


def estimate_seconds(jobs: Iterable[Job]) -> float:
    """Return the time on one core, from a few shortened jobs of each sort."""
    sorts = defaultdict(list)
    for job in jobs:
        kind = job.kind if job.kind in ("bound", "footprint") else "run"
        sorts[kind, job.schemes[-1], sum(device_counts(job)) > 2].append(job)
    total = 0.0
    for (kind, _, _), alike in sorts.items():
        slowness = 1.0
        if kind != "footprint":
            probes = [
                _shortened(alike[len(alike) * (2 * n + 1) // (2 * PROBES)]) for n in range(PROBES)
            ]
            for probe in probes:  # loading compiled code is not part of a job's cost
                measure(probe._replace(document=probe.document | {"slots": 1}))
            started = time.perf_counter()
            for probe in probes:
                measure(probe)
            slowness = (time.perf_counter() - started) / sum(map(rough_seconds, probes))
        total += slowness * sum(map(rough_seconds, alike))
    return total


def _shortened(job: Job) -> Job:
    slots = job.document.get("slots", DEFAULT_SLOTS)
    fewer = max(LEAST_PROBE_SLOTS, int(slots * PROBE_S / rough_seconds(job)))
    return job._replace(document=job.document | {"slots": min(slots, fewer)})


def as_duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.0f} s"
