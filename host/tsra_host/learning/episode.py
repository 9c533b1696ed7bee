"""The interpreted engine, paused in each slot between the arrivals and the channel's judgement."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

from tsra_agent.feedback import MISSED, UNHEARD
from tsra_agent.slot import commit
from tsra_emulator.channel.messages import Frame
from tsra_emulator.channel.rules import deliveries_of
from tsra_emulator.channel.trace import Chunk
from tsra_emulator.devices.station import Device
from tsra_emulator.engine.interpreted import InterpretedEngine
from tsra_emulator.plan import Scheme
from tsra_host.analysis.run import Run
from tsra_host.errors import BadInput
from tsra_host.learning.observer import Observer
from tsra_host.running.results import Results
from tsra_host.scenario import Scenario, plan_of
from tsra_host.schemes.table import EXTERNAL, load_scheme

CHUNK_SLOTS = 4096


class NamedScheme:
    """A scheme that is copied and pickled by its name, which a module cannot be."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._scheme = scheme = load_scheme(name)
        self.decide, self.observe = scheme.decide, scheme.observe

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._scheme, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedScheme, (self._name,)


class Episode(InterpretedEngine):
    """Slots without an external device pass by themselves, so `agents` is empty only at the end."""

    def __init__(self, scenario: Scenario, observer: Observer) -> None:
        schemes = [
            observer if d.scheme == EXTERNAL else NamedScheme(d.scheme) for d in scenario.devices
        ]
        super().__init__(plan_of(scenario), cast(list[Scheme], schemes))
        self.agents: dict[str, Device] = {}  # those in the open slot, by name
        self._scenario = scenario
        self._rewards_delivery = observer.rewards_delivery
        self._externals = [d for d in self._station.devices if d.setup.scheme == EXTERNAL]
        self._changes = {0}
        for device in self._externals:
            self._changes |= {device.setup.joins_at, device.setup.leaves_at}
        self._frames: list[Frame] = []
        self._chunks: list[Chunk] = []
        self._final_events: list[dict[str, Any]] | None = None
        self._open_slot()

    def step(self, senders: Iterable[Device]) -> None:
        """Close the open slot, and open the next. Each agent's radio then says how it went."""
        for device in self.agents.values():
            radio = device.memory  # which a sleeper's scheme is not called to update
            radio.feedback, radio.winner, radio.sent, radio.reward = UNHEARD, MISSED, 0, 0
        frames, channel = self._frames, self._access_point.channel
        sent = []
        for device in senders:
            if commit(device.queue, True):
                frames.append(device.frame())
                sent.append((device, deliveries_of(channel, device.setup.address)))
        self._close_slot()
        if self._rewards_delivery:  # by the referee's count, to which a missed ACK is nothing
            for device, before in sent:
                device.memory.reward = deliveries_of(channel, device.setup.address) - before
        self._open_slot()

    def result(self, trace: bool, bins: int, out: str | Path | None) -> Run:
        if self._final_events is None:
            raise BadInput(
                f"the episode is in slot {self.slot:,} of {self._plan.slots:,}; step to its end"
                " first, or make it shorter with slots="
            )
        with Results(self._scenario, trace, bins, out) as results:
            for chunk in self._chunks:
                results.add(chunk)
            return results.finish(self._final_events)

    def _open_slot(self) -> None:
        referee = self._access_point
        while (slot := referee.slot) < self._plan.slots:
            self._frames = self._station.step(referee.beacon)
            if slot in self._changes:
                self.agents = {d.setup.name: d for d in self._externals if d.setup.present_in(slot)}
            if self.agents:
                return
            self._close_slot()
        self.agents = {}
        self._final_events = self.finish()

    def _close_slot(self) -> None:
        referee = self._access_point
        referee.close_slot(self._frames)
        if referee.slot % CHUNK_SLOTS == 0 or referee.slot == self._plan.slots:
            self._chunks.append(referee.take_chunk())
