"""What a run with calls adds to its summary: the slots' use, and the gateway's beliefs."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import asdict

from tsra_host.analysis.tally import Tally
from tsra_host.analysis.warnings import some_of
from tsra_host.records.events import History
from tsra_host.scenario.model import Device, Scenario

GUIDED = "guided"
EXPECTED_PACKETS = 10  # that a device must have had before its silence means something
OVERDUE_PERIODS = 4
ENOUGH_FRAMES = 20
FAULTS = {
    "never heard": "The gateway never heard {}: out of range, or switched off?",
    "gone silent": "The gateway no longer hears {}: a dead link or a flat battery?",
    "weak link": "Most calls to {} went unanswered: a weak link?",
    "over its share": "The gateway held back {}, for asking far more than a share: a stuck sensor?",
}


def add_guidance(
    summary: dict[str, Any], scenario: Scenario, window: Tally, history: History
) -> None:
    if window.calls.any():
        summary["calls"] = {
            kind: {"slots": int(row.sum()), "delivered": int(row[1])}
            for kind, row in zip(("named", "open"), window.calls, strict=True)
        }
    if history.beliefs is None:
        return
    for address, (device, row) in enumerate(zip(scenario.devices, summary["devices"], strict=True)):
        if device.scheme == GUIDED:
            belief = history.beliefs.get(address)
            view = asdict(belief) if belief else {"traffic": None, "frames": 0}
            row["gateway"] = view | {"fault": _fault(device, view, summary["slots"])}
    summary["warnings"] += _warnings(summary["devices"])


def _fault(device: Device, view: dict[str, Any], slots: int) -> str | None:
    """The gateway's counts are held against the traffic that the scenario leads one to expect."""
    expected = device.arrival * device.slots_present(view.get("last_heard", 0), slots)
    if not view["frames"]:
        return "never heard" if expected >= (2 if device.period else EXPECTED_PACKETS) else None
    if view["frames"] >= ENOUGH_FRAMES and view["over_share"] > view["frames"] / 2:
        is_served = view["frames"] >= 0.9 * device.arrival * device.slots_present(0, slots)
        return None if is_served else "over its share"
    if expected >= (OVERDUE_PERIODS if device.period else 2 * EXPECTED_PACKETS):
        return "gone silent"
    if view["unanswered"] >= ENOUGH_FRAMES and view["unanswered"] > view["frames"]:
        return "weak link"
    return None


def _warnings(devices: list[dict[str, Any]]) -> Iterator[str]:
    for fault, text in FAULTS.items():
        if names := [d["name"] for d in devices if d.get("gateway", {}).get("fault") == fault]:
            yield text.format(some_of(names, 8))
