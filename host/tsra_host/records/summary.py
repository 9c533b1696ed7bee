"""The summary of a run. docs/records.md defines every key."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_emulator import channel
from tsra_host.records import layout
from tsra_host.records.accounts import Account, settle_all
from tsra_host.records.entries import Entry, entries_of
from tsra_host.records.events import History
from tsra_host.records.figures import Figures, Row
from tsra_host.records.findings import findings
from tsra_host.records.radio import HeardTimeline, Tellings
from tsra_host.records.reader import Record
from tsra_host.records.recount import Recount
from tsra_host.records.service import Service
from tsra_host.records.tally import RunTally, Tally, Timeline, delay_percentiles
from tsra_host.records.window import Window, window_of
from tsra_host.scenario.model import Scenario

Summary = dict[str, Any]

SUMMARY_FORMAT = 1  # a summary only ever gains keys


def jain_index(values: NDArray[Any]) -> float:
    squares = float(np.square(values, dtype=float).sum())
    return float(values.sum()) ** 2 / (len(values) * squares) if squares else 0.0


def summarise(
    scenario: Scenario,
    mode: layout.Mode,
    tally: RunTally,
    history: History,
    fill_in: Callable[[Window], Window] = lambda window: window,
    tellings: Tellings | None = None,
) -> Summary:
    """A radio run has `tellings` in place of the devices' reports."""
    whole = tally.whole
    ended_well = history.end is not None and history.end.reason is None
    complete = ended_well and whole.slots == scenario.slots
    if tellings is None:
        accounts = settle_all(history, whole, complete)
        window = fill_in(window_of(scenario, tally, history, accounts))
    else:
        accounts = tellings.accounts()
        window = tellings.window(whole.slots, tally.window.delivered)
    service = Service(scenario, window)
    figures = Figures(scenario, window, service.served)
    entries = entries_of(scenario)
    (fleet,) = figures.of_groups([0])
    summary: Summary = {
        "format": SUMMARY_FORMAT,
        "slots": whole.slots,
        "window": window.slots,
        "complete": complete,
        "digest": tally.digest.hexdigest(),
        "timely_throughput": fleet.pop("throughput"),
        "power": fleet.pop("power"),
        "fairness": jain_index(window.transmissions[window.presence > 0]),
        "served": fleet.pop("served") or 0.0,
        **fleet,
        **delay_percentiles(tally.delays.counts.sum(axis=0)),
        "window_outcomes": outcome_counts(tally.window),
        "outcomes": outcome_counts(whole),
        "repeats": int(whole.outcomes[channel.REPEAT]),
        "overdue": int(whole.outcomes[channel.OVERDUE]),
        "refused": history.refused,
        "timing": _timing(scenario, whole) if mode == "real-time" else None,
        "warnings": [],
        "entries": figures.of_entries(entries, tally.delays),
        "devices": _device_rows(scenario, whole, window, accounts, history, service),
    }
    _add_window_figures(summary["devices"], entries, figures)
    disputes = [
        f"{device.name} {account.dispute}."
        for device, account in zip(scenario.devices, accounts, strict=True)
        if account.dispute
    ]
    if tellings is not None:
        tellings.amend(summary, mode, tally, jain_index(np.nan_to_num(tellings.powers())))
        disputes += tellings.findings(summary)
    summary["warnings"] = findings(scenario, summary, history, service, window) + disputes
    return summary


def outcome_counts(tally: Tally) -> dict[str, int]:
    slots = tally.outcomes.tolist()
    return {
        "idle": slots[channel.IDLE],
        "success": slots[channel.DELIVERY] + slots[channel.REPEAT] + slots[channel.OVERDUE],
        "collision": slots[channel.COLLISION],
        "channel_error": slots[channel.CHANNEL_ERROR],
    }


def _timing(scenario: Scenario, whole: Tally) -> Row:
    return {
        "slot_ms": scenario.slot_ms,
        "late": int(whole.late.sum()),
        "missed": int(whole.missed.sum()),
        "overruns": whole.overruns,
        "late_in_overruns": whole.late_in_overruns,
        "worst_beacon_ms": whole.worst_beacon_us / 1000,
    }


def _device_rows(
    scenario: Scenario,
    whole: Tally,
    window: Window,
    accounts: list[Account],
    history: History,
    service: Service,
) -> list[Row]:
    per_slot = max(1, window.slots)
    rows = []
    for address, (device, account) in enumerate(zip(scenario.devices, accounts, strict=True)):
        delivered = whole.delivered.item(address)
        row = {
            "name": device.name,
            "scheme": device.scheme,
            "throughput": window.delivered.item(address) / per_slot,
            "power": window.transmissions.item(address) / per_slot,
            "arrived": account.arrived,
            "transmissions": whole.transmissions.item(address),
            "delivered": delivered,
            "expired": account.expired,
            "queued": account.queued,
            "late": whole.late.item(address),
            "missed": whole.missed.item(address),
            "mean_delay": whole.delay_sum.item(address) / delivered if delivered else None,
            "served": service.served.item(address) if window.presence.item(address) else None,
            "gaps": [list(gap) for gap in history.gaps(address, whole.slots)],
        }
        if address in history.reports and "board" in history.reports[address].report:
            row["board"] = history.reports[address].report["board"]
        rows.append(row)
    return rows


def _add_window_figures(devices: list[Row], entries: list[Entry], figures: Figures) -> None:
    names = (entry.name for entry in entries for _ in entry.addresses)
    for device, name, row in zip(devices, names, figures.of_devices(), strict=True):
        device.update(row, entry=name)
    for address, estimate in figures.estimates.items():
        devices[address]["energy_estimate"] = estimate


def summarise_record(
    record: Record, window: int | None = None, recount: Recount | None = None
) -> tuple[Summary, Timeline]:
    """Work the summary out from the trace and the events, so that a killed run has one too.

    Without `recount`, nothing is run again, and counts that the record lacks stay unknown.
    """
    scenario = record.scenario
    window = window or scenario.window
    usual_start = max(0, scenario.slots - window)
    history = record.history(counts_at={usual_start})
    slots = min(history.end.slot, scenario.slots) if history.end else scenario.slots
    while True:
        tally = RunTally.of(scenario, max(0, slots - window))
        timeline = (HeardTimeline if record.is_radio else Timeline)(slots)
        for chunk in record.chunks():
            if chunk.first_slot > slots or (chunk.end_slot > slots == chunk.first_slot):
                break  # the run is still going, and has added this since the first pass
            part = chunk if chunk.end_slot <= slots else chunk.between(0, slots)
            tally.add(part)
            timeline.add(part)
        if tally.whole.slots == slots:
            break
        slots = tally.whole.slots  # the window lies elsewhere than expected
    if tally.window_start not in (0, usual_start):
        history.counts = record.history(counts_at={tally.window_start}).counts

    def fill_in(partly_known: Window) -> Window:
        if recount is None:
            return replace(partly_known, no_recount="`tsra report --recount` may count them again")
        return recount.fill(partly_known, record, tally, history)

    tellings = None
    if record.is_radio:
        tellings = Tellings(scenario, tally.window_start)
        tellings.add(event for event in record.events() if event.slot < slots)
    summary = summarise(scenario, record.manifest.mode, tally, history, fill_in, tellings)
    if record.damage:
        summary["complete"] = False
        summary["warnings"][:0] = [f"{name}: {text}." for name, text in record.damage.items()]
    return summary, timeline
