"""What one choice achieved over its seeds, and whether that meets the target."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from tsra_host.studies.batch.jobs import Result
from tsra_host.studies.intervals import mean_of, share_limits
from tsra_host.studies.planning.choices import Choice, Fleet

Verdict = Literal["yes", "unsure", "no"]
TIE = 0.01  # of a battery's life, or of the radio's use
Entries = Sequence[dict[str, Any]]  # one run's figures, for the planned entries


class Trial(NamedTuple):
    """All figures are of the planned entries, over the scenario's window."""

    choice: Choice
    devices: int
    packets: int
    on_time: float | None
    low: float
    high: float
    worst_entry: str | None
    worst_entry_on_time: float | None
    delay_p99: float | None
    transmissions_per_packet: float | None
    awake: float | None
    worst_battery_days: float | None
    meets: Verdict
    least_sure_entry: str | None  # the one whose own interval reaches lowest
    least_sure_low: float | None
    seeds: int
    nack_loss: float

    @property
    def rank(self) -> tuple[Any, ...]:
        """Those that meet the target come first, the longest-lived ahead; then the nearest."""
        if self.meets == "yes":
            return 0, self.drain
        return 1, -(self.worst_entry_on_time or 0), self.drain

    def ties_with(self, other: "Trial") -> bool:
        figures = 1 if self.worst_battery_days else 3
        pairs = zip(self.drain[:figures], other.drain[:figures], strict=True)
        is_close = all(math.isclose(ours, theirs, rel_tol=TIE) for ours, theirs in pairs)
        return is_close and self.meets == other.meets == "yes"

    @property
    def drain(self) -> tuple[float, ...]:
        """Sorts the longest-lived first. Without batteries, the radio's time on stands in."""
        uses = self.awake, self.transmissions_per_packet
        return -(self.worst_battery_days or 0), *(use or 0 for use in uses), -(self.on_time or 0)

    def as_record(self) -> dict[str, Any]:
        figures = self._asdict()
        return {"scheme": self.choice.scheme, "sleep": figures.pop("choice").sleep} | figures


def trial_of(
    fleet: Fleet, choice: Choice, results: Sequence[Result], target: float, nack_loss: float
) -> Trial:
    runs = [[result["entries"][at] for at in fleet.planned] for result in results]
    everything = [entry for run in runs for entry in run]
    low, high = _limits(runs)
    by_entry = [
        (_on_time(own), _limits([[entry] for entry in own])[0], fleet.scenario.entries[at])
        for at, own in zip(fleet.planned, zip(*runs, strict=True), strict=True)
        if _packets(own)
    ]
    worst, _, worst_name = min(by_entry, default=(None, None, None))
    _, least_low, least_sure = min(by_entry, key=lambda row: row[1], default=(None, None, None))
    meets: Verdict = "no"
    if worst is not None and worst >= target:
        meets = "yes" if min(low, least_low or 0) >= target else "unsure"
    return Trial(
        choice=choice,
        devices=sum(entry["count"] for entry in runs[0]),
        packets=_packets(everything),
        on_time=_on_time(everything),
        low=low,
        high=high,
        worst_entry=worst_name,
        worst_entry_on_time=worst,
        delay_p99=_mean_of_worst(runs, "delay_p99", max),
        transmissions_per_packet=_weighted(
            everything, "transmissions_per_packet", "window_packets"
        ),
        awake=_weighted(everything, "awake", "count"),
        worst_battery_days=_mean_of_worst(runs, "worst_battery_days", min),
        meets=meets,
        least_sure_entry=least_sure,
        least_sure_low=least_low,
        seeds=len(runs),
        nack_loss=nack_loss,
    )


def _limits(runs: Sequence[Entries]) -> tuple[float, float]:
    packets = sum(map(_packets, runs))
    lost = sum(entry["window_lost"] for run in runs for entry in run)
    return share_limits(mean_of([_on_time(run) for run in runs]), packets - lost, packets)


def _packets(entries: Entries) -> int:
    return sum(entry["window_packets"] for entry in entries)


def _on_time(entries: Entries) -> float | None:
    packets = _packets(entries)
    return (packets - sum(entry["window_lost"] for entry in entries)) / packets if packets else None


def _weighted(entries: Entries, key: str, weight: str) -> float | None:
    known = [entry for entry in entries if entry[key] is not None]
    total = sum(entry[weight] for entry in known)
    return sum(entry[key] * entry[weight] for entry in known) / total if total else None


def _mean_of_worst(runs: Sequence[Entries], key: str, worst: Callable[..., Any]) -> float | None:
    each = [worst((e[key] for e in run if e[key] is not None), default=None) for run in runs]
    return None if math.isnan(mean := mean_of(each).mean) else mean
