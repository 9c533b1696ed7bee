"""One measurement of a study: plain data in, plain data out, so any process can do it."""

from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from tsra_agent.words import ONE_Q16
from tsra_host.analysis.run import Run
from tsra_host.bounds.iteration import iterate
from tsra_host.bounds.pair import pair_of
from tsra_host.bounds.schedules import SCHEDULES, run_schedule
from tsra_host.records.entries import entries_of
from tsra_host.running.simulation import simulate, simulate_without_digest
from tsra_host.scenario import Scenario, resolve
from tsra_host.scenario.seeds import drawn_phase
from tsra_host.schemes.table import name_for
from tsra_host.studies.batch.footprint import measure_footprint
from tsra_host.studies.batch.growth import Growth, grown
from tsra_host.studies.metrics import ENTRY_METRICS, METRICS

Document = dict[str, Any]
Result = dict[str, Any]


class Job(NamedTuple):
    document: Document  # a scenario, with a file's keys
    kind: str = "run"  # or "entries", "learned", "bound", "footprint" or one of the SCHEDULES
    bins: int = 0  # points of throughput over time
    repeat: int = 0  # added to the seed once the scenario's ranges have been drawn
    growth: Growth | None = None
    seconds: float = 0  # its rough cost, where the document does not show it

    @property
    def schemes(self) -> tuple[str, ...]:
        return tuple(scheme_name(entry.get("scheme", "tsra")) for entry in self.document["device"])


def scheme_name(scheme: str | type) -> str:
    return name_for(scheme) if isinstance(scheme, type) else scheme


def measure(job: Job) -> Result:
    scenario = _repeated(resolve(job.document), job)
    if job.growth:
        scenario = grown(scenario, job.document, job.growth)
    if job.kind == "entries":
        return {"entries": _by_entry(job.document, simulate_without_digest(scenario))}
    if job.kind == "bound":
        return {"timely_throughput": iterate(pair_of(scenario)).upper}
    if job.kind == "footprint":
        return measure_footprint(scenario)
    if job.kind in SCHEDULES:
        return run_schedule(scenario, job.kind)
    run = simulate(scenario, bins=job.bins)
    result = {key: run.summary[key] for key in (*METRICS, "digest")}
    result["entries"] = _by_entry(job.document, run)
    if run.timeline:
        result["timeline"] = run.timeline.throughput.tolist()
    if job.kind == "learned":
        last = len(scenario.devices) - 1
        result["advantage"] = np.diff(run.q_table(last))[:, 0].tolist()
        result["rho"] = run.learned(last)["rho_q16"] / ONE_Q16
    return result


def _repeated(scenario: Scenario, job: Job) -> Scenario:
    """Phases that the scenario leaves open are luck, as arrivals are, so each repeat draws them."""
    seed = scenario.seed + job.repeat
    devices = [
        replace(device, phase=drawn_phase(seed, position, device.period))
        if device.period and "phase" not in job.document["device"][device.entry]
        else device
        for position, device in enumerate(scenario.devices)
    ]
    return replace(scenario, seed=seed, devices=devices)


def _by_entry(document: Document, run: Run) -> list[dict[str, Any]]:
    """Return each entry's figures, and the mean of what it drew from each range."""
    rows = []
    for given, entry, figures in zip(
        document["device"], entries_of(run.scenario), run.summary["entries"], strict=True
    ):
        drawn, devices = {}, run.scenario.devices[entry.part]
        for key, value in given.items():
            if isinstance(value, dict) and "uniform" in value:
                values = [d.options[key] if key in d.options else getattr(d, key) for d in devices]
                drawn[key] = float(np.mean(np.array(values, float)))
        kept = (*ENTRY_METRICS, "count", "window_packets", "window_lost")
        rows.append({key: figures[key] for key in kept} | {"drawn": drawn})
    return rows
