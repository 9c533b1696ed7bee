"""An entry's `links`: one device for each node that a k7 file's gateway hears."""

import itertools
from pathlib import Path
from statistics import fmean
from typing import Any

from tsra_host.errors import BadInput
from tsra_host.scenario.measured.clock import moment_us, slots_at
from tsra_host.scenario.measured.k7 import EVERY_CHANNEL, Measurement, identifier, read_links
from tsra_host.scenario.measured.names import in_natural_order
from tsra_host.scenario.model import LinkSample
from tsra_host.scenario.sections.channel import MODELLED_KEYS
from tsra_host.scenario.sections.table import Table, listed, shown

EXAMPLE = '{ k7 = "site.k7.gz", gateway = 0, channel = 11 }'
LINKS_KEYS = ("k7", "gateway", "channel", "nodes", "start", "repeats")


class MeasuredLinks(Table):
    def __init__(self, entry: Table) -> None:
        super().__init__(entry.table("links", EXAMPLE), f"{entry.place}: links")
        self.allow_only(LINKS_KEYS)
        for key in MODELLED_KEYS:
            if key in entry.values:
                entry.refuse(key, "comes from the k7 file when there are links; remove it")
        path = Path(self.text("k7", self.required("k7", '"site.k7.gz"')))
        gateway = self._identifier("gateway", self.required("gateway", 0))
        try:
            links = read_links(path, gateway)
        except BadInput as error:
            self.refuse("k7", str(error))
        if not links.receivers:
            self.refuse("k7", f"{path} has no row below its header")
        if not links.by_sender:
            others = listed(in_natural_order(links.receivers))
            self.refuse("gateway", f"{gateway} is never a dst in {path}; use one of {others}")
        self._start_us = links.start_us
        if "start" in self.values:
            self._start_us = moment_us(self, "start", links.has_zone)
            if all(rows[-1].us < self._start_us for rows in links.by_sender.values()):
                self.refuse("start", f"is after the last measurement in {path}")
        self._heard = self._on_channel(links.by_sender, gateway)
        self.nodes = self._nodes()
        self.cautions = self._settle_repeats(path)
        if entry.values.get("count", len(self.nodes)) != len(self.nodes):
            entry.refuse(
                "count",
                f"links makes one device for each of {len(self.nodes)} nodes; remove count, and"
                " pick some with nodes = [...] in links",
            )

    def columns(self, slots: int, slot_ms: float) -> dict[str, list[Any]]:
        links = [self._samples(self._heard[node], slots, slot_ms) for node in self.nodes]
        return {
            "link": links,
            "success": [_mean_success(link, slots) for link in links],
            "rssi_dbm": [link[0].rssi_dbm for link in links],
        }

    def _settle_repeats(self, path: Path) -> list[str]:
        """Leave one row for each link and moment. Return a caution if nobody chose how."""
        takes_mean, differing = self.choice("repeats", ("best", "mean"), "best") == "mean", 0
        for node in self.nodes:
            groups = [
                [*rows] for _, rows in itertools.groupby(self._heard[node], lambda row: row[:2])
            ]
            differing += sum(rows[0] != rows[-1] for rows in groups)
            self._heard[node] = [_mean_of(rows) if takes_mean else rows[-1] for rows in groups]
        if not differing or "repeats" in self.values:
            return []
        return [
            f"{path.name}: {differing:,} measurements have several rows, of which the best is used;"
            ' to average them, add repeats = "mean" to links.'
        ]

    def _identifier(self, key: str, value: Any) -> str:
        if isinstance(value, str):
            return identifier(self.text(key, value))
        return str(self.whole(key, value, 0, 1 << 64))

    def _on_channel(
        self, by_sender: dict[str, list[Measurement]], gateway: str
    ) -> dict[str, list[Measurement]]:
        channels = {row.channel for rows in by_sender.values() for row in rows} - {EVERY_CHANNEL}
        choices = listed(in_natural_order(channels))
        if "channel" in self.values:
            channels = {self._identifier("channel", self.values["channel"])}
        elif len(channels) > 1:
            self.refuse("channel", f"missing; the gateway was measured on {choices}")
        heard = {}
        for sender, rows in by_sender.items():
            rows = [row for row in rows if row.channel in channels or row.channel == EVERY_CHANNEL]
            if sender != gateway and any(row.success for row in rows):
                heard[sender] = rows
        if not heard:
            self.refuse("channel", f"the gateway hears nobody there; it was measured on {choices}")
        return heard

    def _nodes(self) -> list[str]:
        heard = in_natural_order(self._heard)
        chosen = self.values.get("nodes", heard)
        if not isinstance(chosen, list) or not chosen:
            self.refuse("nodes", f"{shown(chosen)} is not usable; list some of {listed(heard)}")
        nodes = [self._identifier("nodes", node) for node in chosen]
        for node in nodes:
            if node not in self._heard:
                self.refuse("nodes", f"the gateway does not hear {node}; use {listed(heard)}")
        return nodes

    def _samples(
        self, rows: list[Measurement], slots: int, slot_ms: float
    ) -> tuple[LinkSample, ...]:
        """A measurement holds until the next, and the first also holds before it was taken."""
        starts = slots_at([row.us - self._start_us for row in rows], slot_ms).clip(0)
        starts[0] = 0
        latest = dict(zip(starts.tolist(), rows, strict=True))
        return tuple(
            LinkSample(slot, row.success, row.rssi_dbm)
            for slot, row in latest.items()
            if slot < slots
        )


def _mean_of(rows: list[Measurement]) -> Measurement:
    heard = [row for row in rows if row.success] or rows  # the others measured no strength
    return rows[0]._replace(
        success=fmean(row.success for row in rows), rssi_dbm=fmean(row.rssi_dbm for row in heard)
    )


def _mean_success(link: tuple[LinkSample, ...], slots: int) -> float:
    spans = itertools.pairwise([*(sample.slot for sample in link), slots])
    total = sum(s.success * (end - start) for s, (start, end) in zip(link, spans, strict=True))
    return min(1.0, total / slots)
