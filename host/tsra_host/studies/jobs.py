"""One measurement of a study: plain data in, plain data out, so any process can do it."""

from typing import Any, NamedTuple

import msgspec
import numpy as np

from tsra_agent.words import ONE_Q16
from tsra_host.bounds.iteration import iterate
from tsra_host.bounds.pair import pair_of
from tsra_host.bounds.schedules import RATES, SCHEDULES, run_schedule
from tsra_host.records.arrays import Run
from tsra_host.running.simulation import simulate
from tsra_host.scenario import resolve
from tsra_host.studies.footprint import measure_footprint

Document = dict[str, Any]
Result = dict[str, Any]


class Job(NamedTuple):
    document: Document  # a scenario, with a file's keys
    kind: str = "run"  # or "learned", "bound", "footprint" or one of the SCHEDULES
    bins: int = 0  # points of throughput over time
    repeat: int = 0  # added to the seed once the scenario's ranges have been drawn

    @property
    def schemes(self) -> tuple[str, ...]:
        return tuple(entry.get("scheme", "tsra") for entry in self.document["device"])


def measure(job: Job) -> Result:
    scenario = resolve(job.document)
    scenario = msgspec.structs.replace(scenario, seed=scenario.seed + job.repeat)
    if job.kind == "bound":
        return {"timely_throughput": iterate(pair_of(scenario)).upper}
    if job.kind == "footprint":
        return measure_footprint(scenario)
    if job.kind in SCHEDULES:
        return run_schedule(scenario, job.kind)
    run = simulate(scenario, bins=job.bins)
    result = {key: run.summary[key] for key in (*RATES, "digest")}
    result["entries"] = _by_entry(job.document, run)
    if run.timeline:
        result["timeline"] = run.timeline.throughput.tolist()
    if job.kind == "learned":
        last = len(scenario.devices) - 1
        result["advantage"] = np.diff(run.q_table(last))[:, 0].tolist()
        result["rho"] = run.learned(last)["rho_q16"] / ONE_Q16
    return result


def _by_entry(document: Document, run: Run) -> list[dict[str, float]]:
    """Return each entry's total throughput, and the mean of what it drew from each range."""
    throughputs = run.per_device("throughput")
    entries, end = [], 0
    for entry in document["device"]:
        start, end = end, end + int(entry.get("count", 1))
        figures = {"throughput": float(throughputs[start:end].sum())}
        for key, value in entry.items():
            if isinstance(value, dict) and "uniform" in value:
                devices = run.scenario.devices[start:end]
                drawn = [d.options[key] if key in d.options else getattr(d, key) for d in devices]
                figures[key] = float(np.mean(np.array(drawn, float)))
        entries.append(figures)
    return entries
