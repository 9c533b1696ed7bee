"""What a user must not miss about a run, in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_host.analysis.fair_share import FairShares
from tsra_host.analysis.window import Window
from tsra_host.records.events import History
from tsra_host.scenario.model import Scenario

STARVED_SHARE = 0.1  # of a fair share
ENOUGH_TO_JUDGE = 20  # packets that a fair share must come to
MOSTLY_SERVED = 0.5
ENOUGH_FOR_A_FLEET = 200  # packets
TOLERABLE_LOSS = 0.01
SPOILING_SHARE = 0.001  # of answers missed, or of slots overrun
MOST_LISTED = 10
TRY_GUIDED = ' Try scheme = "guided", or "timely" if the gateway is not yours.'


def warnings_of(
    scenario: Scenario,
    summary: dict[str, Any],
    history: History,
    shares: FairShares,
    window: Window,
) -> list[str]:
    return [
        *_unfinished(scenario, summary, history),
        *scenario.cautions,
        *_starved(summary, shares.fair_shares),
        *_losses(summary, shares),
        *([] if "radio" in summary else _uncounted(summary, history, window)),
        *_timing(scenario, summary),
        *_absences(scenario, summary, history),
        *_misbehaviour(summary),
        *_notes(scenario, history),
    ]


def some_of(names: Sequence[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")


def _unfinished(scenario: Scenario, summary: dict[str, Any], history: History) -> Iterator[str]:
    if not summary["complete"]:
        reason = history.end.reason if history.end else "it was cut off, or is still running"
        slots = f"{summary['slots']:,} of {scenario.slots:,} slots"
        yield f"The run is incomplete, with {slots}: {reason or 'the trace is cut short'}."


def _starved(summary: dict[str, Any], fair_shares: NDArray[np.float64]) -> Iterator[str]:
    starved = [
        device["name"]
        for device, share in zip(summary["devices"], fair_shares, strict=True)
        if share >= ENOUGH_TO_JUDGE
        and device["throughput"] * summary["window"] < STARVED_SHARE * share
    ]
    # In a large fleet, no one device's share is enough to judge by, but all together are.
    if summary["served"] < MOSTLY_SERVED and fair_shares.sum() >= ENOUGH_FOR_A_FLEET:
        yield (
            f"Only {summary['served']:.0%} of devices were served; the rest delivered under half"
            " of a fair share."
        )
    if starved:
        yield (
            f"{len(starved):,} of {len(fair_shares):,} devices starved, delivering under"
            f" {STARVED_SHARE:.0%} of a fair share: {some_of(starved)}."
        )


def _losses(summary: dict[str, Any], shares: FairShares) -> Iterator[str]:
    if shares.overloaded:
        yield (
            f"The channel is overloaded: this traffic needs {shares.load:,.2f} times the slots"
            " there are, so packets expire under any scheme."
        )
        return
    known = [device for device in summary["devices"] if device["window_packets"]]
    lost = sum(device["window_lost"] for device in known)
    packets = sum(device["window_packets"] for device in known)
    if lost > TOLERABLE_LOSS * packets:
        worst = max(known, key=lambda device: device["window_lost"])
        is_spoiled = summary["timing"] and summary["timing"]["missed"] > TOLERABLE_LOSS * packets
        yield (
            f"{lost / packets:.1%} of packets were lost in the window, though the channel is not"
            f" overloaded: {lost:,} of {packets:,}, with the most at {worst['name']}."
            + (
                ""
                if worst["scheme"] == "guided" or is_spoiled or "radio" in summary
                else TRY_GUIDED
            )
        )


def _uncounted(summary: dict[str, Any], history: History, window: Window) -> Iterator[str]:
    unknown = np.flatnonzero(window.unknown).tolist()
    by_cause: dict[str, list[str]] = defaultdict(list)
    for address in unknown:
        device = summary["devices"][address]
        if device["gaps"] or history.restarted(address):
            cause = "counts do not survive a disconnection"
        else:
            start = window.first_slot if device["arrived"] is not None else 0
            cause = f"no counts at {f'slot {start:,}' if start else 'the end'}"
            cause += f" ({window.no_recount})" if window.no_recount else ""
        by_cause[cause].append(device["name"])
    for cause, names in by_cause.items():
        yield f"The window's losses or sleep are unknown for {some_of(names)}: {cause}."
    latest = history.latest_counts
    delivered = sum(sum(counts.delivered) for counts in latest)
    packets = delivered + sum(sum(counts.lost) for counts in latest)
    if unknown and packets and not history.end:
        yield (
            f"From the start until slot {latest[0].slot:,}, the devices that counted there had"
            f" {delivered:,} of {packets:,} packets on time."
        )


def _timing(scenario: Scenario, summary: dict[str, Any]) -> Iterator[str]:
    timing, slots = summary["timing"], summary["slots"]
    if not timing:
        return
    answers = max(1, sum(device.slots_present(0, slots) for device in scenario.devices))
    if timing["missed"] > SPOILING_SHARE * answers:
        slowest = sorted(summary["devices"], key=lambda device: -device["missed"])
        names = [device["name"] for device in slowest if device["missed"]]
        yield (
            f"Late frames spoil this measurement: {timing['missed'] / answers:.2%} of answers"
            f" missed the cut-off ({some_of(names)}). Raise slot_ms, or run fewer processes."
        )
    if timing["overruns"] > SPOILING_SHARE * slots:
        yield (
            f"The access point itself overran {timing['overruns']:,} of {slots:,} slots, which"
            " spoils this measurement. Raise slot_ms, or use a quieter host."
        )


def _absences(scenario: Scenario, summary: dict[str, Any], history: History) -> Iterator[str]:
    away = [address for address, device in enumerate(summary["devices"]) if device["gaps"]]
    for address in away[:MOST_LISTED]:
        device = summary["devices"][address]
        gaps = some_of([f"{start:,} to {end - 1:,}" for start, end in device["gaps"]])
        reason = history.losses[address][-1].reason
        yield f"{device['name']} was disconnected in slots {gaps}: {reason}."
    if away[MOST_LISTED:]:
        yield f"{len(away) - MOST_LISTED:,} more devices were disconnected for a time."
    if summary["complete"] and "radio" not in summary:
        unknown = [device["name"] for device in summary["devices"] if device["arrived"] is None]
        if unknown:
            yield f"Arrivals and expiries are unknown for {some_of(unknown)}."


def _misbehaviour(summary: dict[str, Any]) -> Iterator[str]:
    if summary["overdue"]:
        yield f"{summary['overdue']:,} packets were sent past their deadline, and do not count."
    if summary["refused"]:
        kinds = ", ".join(f"{n:,} {k.replace('_', ' ')}" for k, n in summary["refused"].items())
        refuser = "gateway ignored" if "radio" in summary else "access point refused"
        yield f"The {refuser} frames: {kinds}."


def _notes(scenario: Scenario, history: History) -> Iterator[str]:
    for note in history.notes[:MOST_LISTED]:
        names = some_of([scenario.devices[at].name for at in note.addresses])
        yield f"{names}: {note.text}" if names else note.text
    if history.notes[MOST_LISTED:]:
        yield f"events.jsonl has {len(history.notes) - MOST_LISTED:,} more notes from devices."
