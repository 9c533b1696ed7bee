"""The paper's scenarios. Its authors drew their parameter groups from NumPy's RandomState(10)."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from tsra_host.studies.batch.jobs import Document

PAIR_GROUPS = 500
FLEET_GROUPS = 100
EXAMPLE = (0.5, 0.4, 0.7, 0.6, 0.4)  # p_b, p_b', p_s, p_s', p_t
FLEET_SIZES = range(10, 101, 10)

# What each curve's label means for the devices under control.
CONTROLLED: dict[str, dict[str, Any]] = {
    "TSRA": {"scheme": "tsra"},
    "HSRA": {"scheme": "hsra"},
    "FSRA": {"scheme": "fsra"},
    "FSQA": {"scheme": "fsqa"},
    "ALOHA": {"scheme": "aloha"},
    "DLMA": {"scheme": "dlma"},
    "Learn2MAC": {"scheme": "learn2mac"},
    "Learn2MAC, low": {"scheme": "learn2mac", "direction": "low"},
}
COMPILED_DLMA = "tsra_host.schemes.compiled_dlma:"
BASELINES = ("DLMA", "Learn2MAC", "Learn2MAC, low")


@cache
def drawn(groups: int, columns: int) -> list[list[float]]:
    rows: list[list[float]] = np.random.RandomState(10).rand(groups, columns).tolist()
    return rows


def pair(
    label: str,
    deadline: int,
    group: int,
    parameters: Sequence[float] | None = None,
    legacy: dict[str, Any] | None = None,
    **keys: Any,
) -> Document:
    """An ALOHA device and one under control. With `parameters`, the group is only a seed."""
    arrival, own_arrival, success, own_success, transmit = (
        parameters or drawn(PAIR_GROUPS, 5)[group]
    )
    first = {"scheme": "aloha", "transmit": transmit, "arrival": arrival, "success": success}
    second = CONTROLLED[label] | {"arrival": own_arrival, "success": own_success}
    return {
        "seed": group + 1,
        "device": [
            first | {"name": "legacy", "deadline": deadline} | (legacy or {}),
            second | {"name": "own", "deadline": deadline} | keys,
        ],
    }


def fleet(
    label: str, devices: int, deadline: int, group: int, uncontrolled: int = 0, **keys: Any
) -> Document:
    """Devices under control, beside the saturated ALOHA devices of the congestion study."""
    entries = []
    if uncontrolled:
        legacy = {"name": "legacy", "scheme": "aloha", "count": uncontrolled, "deadline": deadline}
        entries.append(legacy | {"arrival": 1, "success": 0.5, "transmit": 1 / (4 * uncontrolled)})
    if devices:
        row = drawn(FLEET_GROUPS, 2 * devices)[group]
        own = CONTROLLED[label] | {"name": "own", "count": devices, "deadline": deadline}
        own |= {"arrival": row[:devices], "success": row[devices:]}
        entries.append(own | ({"transmit": 1 / devices} if label == "ALOHA" else keys))
    return {"seed": group + 1, "device": entries}
