"""The summary of a run. docs/internals/record-format.md defines every key."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tsra_emulator.channel import rules
from tsra_host.analysis.accounts import Account
from tsra_host.analysis.fair_share import FairShares
from tsra_host.analysis.guidance import add_guidance
from tsra_host.analysis.metrics import Metrics, Row, known
from tsra_host.analysis.radio import HeardCounts, HeardTimeline, Tellings
from tsra_host.analysis.recount import MAY_RECOUNT, Recount
from tsra_host.analysis.refereed import RefereedCounts
from tsra_host.analysis.tally import RunTally, Tally, Timeline, delay_percentiles
from tsra_host.analysis.warnings import warnings_of
from tsra_host.analysis.window import Window
from tsra_host.records import layout
from tsra_host.records.entries import Entry, entries_of
from tsra_host.records.events import History
from tsra_host.records.reader import Record
from tsra_host.scenario.model import Scenario

Summary = dict[str, Any]

SUMMARY_FORMAT = 1  # a summary only ever gains keys


class RunCounts(Protocol):
    """What a run knows beyond its trace, which depends on who could count it."""

    accounts: list[Account]
    window: Window

    def outcomes(self, tally: Tally) -> dict[str, int | None]: ...

    def device_keys(self, address: int) -> Row: ...

    def run_keys(self) -> Row: ...

    def warnings(self, summary: Summary) -> Iterator[str]: ...


def jain_index(values: NDArray[Any]) -> float | None:
    squares = float(np.square(values, dtype=float).sum())
    return known(float(values.sum()) ** 2 / (len(values) * squares) if squares else 0.0)


def summarise(
    scenario: Scenario,
    mode: layout.Mode,
    tally: RunTally,
    history: History,
    counts: RunCounts | None = None,
) -> Summary:
    counts = counts or RefereedCounts(scenario, tally, history)
    whole, window = tally.whole, counts.window
    shares = FairShares(scenario, window)
    metrics = Metrics(scenario, window, shares.served)
    entries = entries_of(scenario)
    (fleet,) = metrics.of_groups([0])
    summary: Summary = {
        "format": SUMMARY_FORMAT,
        "slots": whole.slots,
        "window": window.slots,
        "complete": history.ran_to(scenario.slots) and whole.slots == scenario.slots,
        "digest": tally.digest and tally.digest.hexdigest(),
        "timely_throughput": fleet.pop("throughput"),
        "power": fleet.pop("power"),
        "fairness": jain_index(window.all_transmissions[window.presence > 0]),
        "served": fleet.pop("served") or 0.0,
        **fleet,
        **delay_percentiles(tally.delays.counts.sum(axis=0)),
        "window_outcomes": counts.outcomes(tally.window),
        "outcomes": counts.outcomes(whole),
        "repeats": int(whole.outcomes[rules.REPEAT]),
        "overdue": int(whole.outcomes[rules.OVERDUE]),
        "refused": history.refused,
        "timing": _timing(scenario, whole) if mode == "real-time" else None,
        "warnings": [],
        "entries": metrics.of_entries(entries, tally.delays),
        "devices": _device_rows(scenario, whole, counts, history, shares),
        "slot_ms": scenario.known_slot_ms or scenario.slot_ms,
        "inputs": list(scenario.inputs),
        **counts.run_keys(),
    }
    _add_window_figures(summary["devices"], entries, metrics)
    summary["warnings"] += warnings_of(scenario, summary, history, shares, window)
    summary["warnings"] += counts.warnings(summary)
    add_guidance(summary, scenario, tally.window, history)
    return summary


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
    scenario: Scenario, whole: Tally, counts: RunCounts, history: History, shares: FairShares
) -> list[Row]:
    window, accounts = counts.window, counts.accounts
    per_slot, sent = max(1, window.slots), window.all_transmissions
    rows = []
    for address, (device, account) in enumerate(zip(scenario.devices, accounts, strict=True)):
        delivered, counted = whole.delivered.item(address), counts.device_keys(address)
        row = {
            "name": device.name,
            "scheme": device.scheme,
            "throughput": window.delivered.item(address) / per_slot,
            "power": known(sent.item(address) / per_slot),
            "arrived": account.arrived,
            "transmissions": counted.pop("transmissions"),
            "delivered": delivered,
            "expired": account.expired,
            "queued": account.queued,
            **counted,
            "mean_delay": whole.delay_sum.item(address) / delivered if delivered else None,
            "served": shares.served.item(address) if window.presence.item(address) else None,
            "gaps": [list(gap) for gap in history.gaps(address, whole.slots)],
        }
        if address in history.reports and "board" in history.reports[address].report:
            row["board"] = history.reports[address].report["board"]
        rows.append(row)
    return rows


def _add_window_figures(devices: list[Row], entries: list[Entry], metrics: Metrics) -> None:
    names = (entry.name for entry in entries for _ in entry.addresses)
    for device, name, row in zip(devices, names, metrics.of_devices(), strict=True):
        device.update(row, entry=name)
    for address, estimate in metrics.estimates.items():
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
        for chunk in record.packed_chunks():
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

    counts: RunCounts
    if record.is_radio:
        tellings = Tellings(scenario, tally.window_start)
        tellings.add(event for event in record.events() if event.slot < slots)
        counts = HeardCounts(tellings, record.manifest.mode, tally)
    else:
        counts = RefereedCounts(scenario, tally, history)
        if recount:
            counts.window = recount.fill(counts.window, record, tally, history)
        else:
            counts.window = replace(counts.window, no_recount=MAY_RECOUNT)
    summary = summarise(scenario, record.manifest.mode, tally, history, counts)
    if record.damage:
        summary["complete"] = False
        summary["warnings"][:0] = [f"{name}: {text}." for name, text in record.damage.items()]
    return summary, timeline
