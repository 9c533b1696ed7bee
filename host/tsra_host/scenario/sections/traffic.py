"""An entry's traffic: at random, by the clock, or from a log."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.scenario.model import MAX_PERIOD, MAX_POISSON_ARRIVAL, MAX_SLOTS
from tsra_host.scenario.sections.columns import Columns
from tsra_host.scenario.seeds import drawn_phase

KEYS_OF_TRAFFIC = {
    "bernoulli": ("arrival",),
    "poisson": ("arrival",),
    "periodic": ("period", "phase", "jitter"),
    "log": ("log", "columns"),
}


def check_traffic_keys(entry: Columns, traffic: str) -> None:
    for kind, keys in KEYS_OF_TRAFFIC.items():
        for key in keys:
            if key in entry.values and key not in KEYS_OF_TRAFFIC[traffic]:
                if "traffic" not in entry.values:
                    entry.refuse(key, f'is for {kind} traffic; add traffic = "{kind}"')
                entry.refuse(key, f"has no meaning for {traffic} traffic; remove it")


def random_traffic(entry: Columns, traffic: str, has_bursts: bool) -> dict[str, list[Any]]:
    arrival = entry.values.get("arrival", 0) if has_bursts else entry.required("arrival", 0.5)
    most = MAX_POISSON_ARRIVAL if traffic == "poisson" else 1
    return {"arrival": entry.numbers("arrival", arrival, 0, most)}


def periodic_traffic(entry: Columns) -> dict[str, list[Any]]:
    periods = entry.wholes("period", entry.required("period", 100), 1, MAX_PERIOD)
    jitters = entry.wholes("jitter", entry.values.get("jitter", 0), 0, MAX_PERIOD)
    for period, jitter in zip(periods, jitters, strict=True):
        if jitter > period:
            entry.refuse("jitter", f"{jitter} is longer than the period; write at most {period}")
    if "phase" in entry.values:
        phases = entry.wholes("phase", entry.values["phase"], 0, MAX_SLOTS)
    else:
        places = zip(entry.positions, periods, strict=True)
        phases = [drawn_phase(entry.seed, position, period) for position, period in places]
    arrivals = [1 / period for period in periods]
    return {"arrival": arrivals, "period": periods, "phase": phases, "jitter": jitters}


def logged_traffic(logged: list[NDArray[np.int64]], presences: list[range]) -> dict[str, list[Any]]:
    """Keep each device's packets from the slots in which it takes part in the run."""
    kept = [
        tuple(slots[(present.start <= slots) & (slots < present.stop)].tolist())
        for slots, present in zip(logged, presences, strict=True)
    ]
    pairs = zip(kept, presences, strict=True)
    return {"log_slots": kept, "arrival": [len(s) / max(1, len(present)) for s, present in pairs]}
