"""Reconciles what a device says of its packets with what the access point saw."""

from typing import NamedTuple

from tsra_emulator.network.protocol import COUNTERS
from tsra_host.analysis.tally import Tally
from tsra_host.records.events import History

_COUNTERS = frozenset(COUNTERS)


class Account(NamedTuple):
    """None is a count that cannot be known."""

    arrived: int | None = None
    expired: int | None = None
    queued: int | None = None
    dispute: str | None = None


def settle_all(history: History, whole: Tally, complete: bool) -> list[Account]:
    """A report from beyond the end of a trace that is cut short counts slots that are not in it."""
    beyond = {address for address, event in history.reports.items() if event.slot > whole.slots}
    counts = zip(whole.delivered.tolist(), whole.transmissions.tolist(), strict=True)
    return [
        Account() if address in beyond else settle(history, address, delivered, sent, complete)
        for address, (delivered, sent) in enumerate(counts)
    ]


def settle(history: History, address: int, delivered: int, sent: int, complete: bool) -> Account:
    """`delivered` and `sent` are the access point's counts, and they stand."""
    event = history.reports.get(address)
    if event is None or history.restarted(address) or not event.report.keys() >= _COUNTERS:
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
