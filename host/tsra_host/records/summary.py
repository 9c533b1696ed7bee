"""The summary of a run. docs/records.md defines every key."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_emulator import channel
from tsra_host.records import layout
from tsra_host.records.accounts import settle
from tsra_host.records.energy import estimate_energy
from tsra_host.records.events import History
from tsra_host.records.findings import findings
from tsra_host.records.reader import Record
from tsra_host.records.tally import RunTally, Timeline
from tsra_host.scenario.model import Scenario

Summary = dict[str, Any]

SERVED_SHARE = 0.5


def jain_index(values: NDArray[Any]) -> float:
    squares = float(np.square(values, dtype=float).sum())
    return float(values.sum()) ** 2 / (len(values) * squares) if squares else 0.0


def summarise(scenario: Scenario, mode: layout.Mode, tally: RunTally, history: History) -> Summary:
    whole, window = tally.whole, tally.window
    ended_well = history.end is not None and history.end.reason is None
    complete = ended_well and whole.slots == scenario.slots
    presence = np.array(
        [d.slots_present(tally.window_start, whole.slots) for d in scenario.devices]
    )
    present = presence > 0
    # What a device could deliver with an equal share of the slots.
    fair_shares = np.array([d.success for d in scenario.devices]) / max(1, int(present.sum()))
    fair_shares = np.minimum(fair_shares, [d.arrival for d in scenario.devices]) * presence
    served = window.delivered >= SERVED_SHARE * fair_shares
    per_slot = max(1, window.slots)

    devices, disputes = [], []
    for address, device in enumerate(scenario.devices):
        sent, delivered = int(whole.transmissions[address]), int(whole.delivered[address])
        account = settle(history, address, delivered, sent, complete)
        if account.dispute:
            disputes.append(f"{device.name} {account.dispute}.")
        row = {
            "name": device.name,
            "scheme": device.scheme,
            "throughput": int(window.delivered[address]) / per_slot,
            "power": int(window.transmissions[address]) / per_slot,
            "arrived": account.arrived,
            "transmissions": sent,
            "delivered": delivered,
            "expired": account.expired,
            "queued": account.queued,
            "late": int(whole.late[address]),
            "missed": int(whole.missed[address]),
            "mean_delay": float(whole.delay_sum[address]) / delivered if delivered else None,
            "served": bool(served[address]) if present[address] else None,
            "gaps": [list(gap) for gap in history.gaps(address, whole.slots)],
        }
        if device.energy:
            row["energy_estimate"] = estimate_energy(
                device.energy,
                int(presence[address]),
                int(window.transmissions[address]),
                int(window.delivered[address]),
            )
        if address in history.reports and "board" in history.reports[address].report:
            row["board"] = history.reports[address].report["board"]
        devices.append(row)

    outcomes = whole.outcomes.tolist()
    decoded = sum(outcomes[kind] for kind in (channel.DELIVERY, channel.REPEAT, channel.OVERDUE))
    summary: Summary = {
        "format": layout.FORMAT,
        "slots": whole.slots,
        "window": window.slots,
        "complete": complete,
        "digest": tally.digest.hexdigest(),
        "timely_throughput": int(window.delivered.sum()) / per_slot,
        "power": int(window.transmissions.sum()) / per_slot,
        "fairness": jain_index(window.transmissions[present]),
        "served": float(served[present].mean()) if present.any() else 0.0,
        "outcomes": {
            "idle": outcomes[channel.IDLE],
            "success": decoded,
            "collision": outcomes[channel.COLLISION],
            "channel_error": outcomes[channel.CHANNEL_ERROR],
        },
        "repeats": outcomes[channel.REPEAT],
        "overdue": outcomes[channel.OVERDUE],
        "refused": history.refused,
        "timing": None,
        "warnings": [],
        "devices": devices,
    }
    if mode == "real-time":
        summary["timing"] = {
            "slot_ms": scenario.slot_ms,
            "late": int(whole.late.sum()),
            "missed": int(whole.missed.sum()),
            "overruns": whole.overruns,
            "late_in_overruns": whole.late_in_overruns,
            "worst_beacon_ms": whole.worst_beacon_us / 1000,
        }
    summary["warnings"] = findings(scenario, summary, history, fair_shares) + disputes
    return summary


def summarise_record(record: Record, window: int | None = None) -> tuple[Summary, Timeline]:
    """Work the summary out from the trace and the events, so that a killed run has one too."""
    scenario = record.scenario
    history = record.history()
    window = window or scenario.window
    slots = min(history.end.slot, scenario.slots) if history.end else scenario.slots
    while True:
        tally = RunTally(len(scenario.devices), max(0, slots - window))
        timeline = Timeline(slots)
        for chunk in record.chunks():
            if chunk.first_slot > slots or (chunk.end_slot > slots == chunk.first_slot):
                break  # the run is still going, and has added this since the first pass
            part = chunk if chunk.end_slot <= slots else chunk.between(0, slots)
            tally.add(part)
            timeline.add(part)
        if tally.whole.slots == slots:
            break
        slots = tally.whole.slots  # the window lies elsewhere than expected
    summary = summarise(scenario, record.manifest.mode, tally, history)
    if record.damage:
        summary["complete"] = False
        summary["warnings"][:0] = [f"{name}: {text}." for name, text in record.damage.items()]
    return summary, timeline
