"""Reconciles what a device says of its packets with what the access point saw."""

from typing import NamedTuple

from tsra_emulator.network.protocol import COUNTERS
from tsra_host.records.events import History


class Account(NamedTuple):
    """None is a count that cannot be known."""

    arrived: int | None = None
    expired: int | None = None
    queued: int | None = None
    dispute: str | None = None


def settle(history: History, address: int, delivered: int, sent: int, complete: bool) -> Account:
    """`delivered` and `sent` are the access point's counts, and they stand."""
    event = history.reports.get(address)
    restarted = len(history.joins.get(address, ())) > 1
    if event is None or restarted or any(name not in event.report for name in COUNTERS):
        return Account()
    told = event.report
    # A delivered packet whose ACK was missed is still in the device's queue, or has timed out
    # there. One that was acknowledged past its deadline is no delivery.
    queued = told["queued"] - event.head_delivered
    expired = told["expired"] + told["delivered"] - delivered + event.head_delivered
    if min(queued, expired) < 0 or told["arrived"] != delivered + expired + queued:
        dispute = (
            f"reports {told['arrived']:,} arrivals, which its own counts and the access point's"
            f" {delivered:,} deliveries do not add up to"
        )
        return Account(dispute=dispute if complete else None)
    if complete and told["transmissions"] != sent:
        dispute = f"counted {told['transmissions']:,} transmissions, and the access point {sent:,}"
        return Account(told["arrived"], expired, queued, dispute)
    return Account(told["arrived"], expired, queued)
