"""Two reference lines for any fleet: what its traffic would deliver if a schedule ruled the air.

They use the device's turn, the scenario's own arrivals and the channel rule. Every device obeys
the schedule, whatever its scheme, and hears every ACK.
"""

import importlib.util
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from tsra_agent.deadline_queue import (
    create_queue,
    read_counters,
)
from tsra_agent.slot import begin_slot, end_slot
from tsra_agent.traffic import OFFERED, arrivals, create_traffic
from tsra_agent.words import Words, zeros
from tsra_emulator.channel.access_point import report_event
from tsra_emulator.channel.rules import (
    DELIVERY,
    IDLE,
    create_channel,
    feedback_for,
    judge_lone_frame,
)
from tsra_emulator.channel.trace import Chunk
from tsra_emulator.devices.counters import CountSlots, counts_event, counts_of
from tsra_emulator.devices.timetable import Timetable
from tsra_emulator.devices.turn import frame_of
from tsra_emulator.plan import DeviceSetup
from tsra_host.analysis.summary import summarise
from tsra_host.analysis.tally import RunTally
from tsra_host.records.events import End, History, as_event
from tsra_host.scenario import Scenario, plan_of

SCHEDULES = {"round_robin": "Fixed round robin", "central_scheduler": "Central scheduler"}
RATES = ("timely_throughput", "power", "fairness", "served")
CHUNK_SLOTS = 1 << 14
NUMBA_PAYS_FROM = 300_000  # device-slots

AIR_WORDS = 4  # for each slot
OUTCOME, SENDER, DELAY, TIMED = range(AIR_WORDS)  # the last is one device's timetabled packets


def obey(memory: Any, queue: Any) -> bool:
    """The scheme of every device: its memory says whether the slot is its own."""
    return bool(memory[0])


def ignore(memory: Any, queue: Any, observation: int, winner: int) -> None:
    pass


def take_turns(
    queue: Any,
    traffic: Any,
    channel: Any,
    memory: Any,
    address: int,
    period: int,
    first_slot: int,
    slots: int,
    air: Any,
) -> None:
    """Run one device through the rows of `air`. It sends in its turns that are still idle."""
    turn = (address - first_slot) % period
    for index in range(slots):
        row, outcome = AIR_WORDS * index, IDLE
        traffic[OFFERED] = int(air[row + TIMED])
        memory[0] = int(index == turn and air[row + OUTCOME] == IDLE)
        turn += period * (index == turn)
        if begin_slot(obey, memory, queue, arrivals(traffic)):
            frame = frame_of(False, memory, queue, address)
            outcome = air[row + OUTCOME] = judge_lone_frame(channel, first_slot + index, frame)
            air[row + SENDER], air[row + DELAY] = address, frame.age + 1
        end_slot(ignore, memory, queue, address, feedback_for(outcome, address))


@cache
def _compiled_turns() -> Callable[..., None]:
    from tsra_emulator.engine.jit import compiled, words_at

    def turns_at(
        queue: int,
        traffic: int,
        channel: int,
        memory: int,
        address: int,
        period: int,
        first: int,
        slots: int,
        air: int,
    ) -> int:
        arrays = words_at(queue), words_at(traffic), words_at(channel), words_at(memory)
        take_turns(*arrays, address, period, first, slots, words_at(air))
        return 0

    function = compiled(turns_at, take_turns).ctypes
    return lambda *given: function(
        *(words.buffer_info()[0] for words in given[:4]), *given[4:-1], given[-1].ctypes.data
    )


class Obedient:
    """A device that leaves its decisions to the schedule."""

    def __init__(self, setup: DeviceSetup) -> None:
        self.setup = setup
        self.queue = create_queue(setup.deadline, setup.joins_at)
        self.traffic = create_traffic(setup.traffic_seed_words, setup.hazards_q28)
        self._timetable = Timetable(setup.timetable)

    def run(
        self, turns: Callable[..., None], channel: Words, period: int, start: int, air: Any
    ) -> None:
        first, end = max(start, self.setup.joins_at), min(start + len(air), self.setup.leaves_at)
        timed = []
        while (slot := self._timetable.next_slot) < end:
            packets = self._timetable.take(slot)
            if slot >= first:
                air[slot - start, TIMED] = packets
                timed.append(slot - start)
        if first < end:
            rows = air[first - start :].reshape(-1)
            arrays = self.queue, self.traffic, channel, zeros(1)
            turns(*arrays, self.setup.address, period, first, end - first, rows)
        air[timed, TIMED] = 0


def run_schedule(
    scenario: Scenario,
    schedule: str,
    on_progress: Callable[[int], None] = lambda slots: None,
    keys: Sequence[str] = RATES,
) -> dict[str, float]:
    """Return some keys of a run's summary, under one of the SCHEDULES.

    Round robin gives device k the slots k, k + N, and so on. The central scheduler gives each slot
    to the best channel that has a packet, so devices can be run one by one, best first.
    """
    plan = plan_of(scenario)
    large = scenario.slots * len(plan.devices) >= NUMBA_PAYS_FROM
    turns = _compiled_turns() if large and importlib.util.find_spec("numba") else take_turns
    period = {"round_robin": len(plan.devices), "central_scheduler": 1}[schedule]
    channel = create_channel(plan)
    best_first = sorted(plan.devices, key=lambda setup: -plan.success_q28[setup.address])
    devices = [Obedient(setup) for setup in best_first]
    tally, events, start = RunTally.of(scenario), [], 0
    while start < plan.slots:
        if 0 < start == plan.count_at:
            counts = [counts_of(device.setup.address, device.queue) for device in devices]
            events.append(counts_event(channel, start, counts))
        end = min(plan.slots, CountSlots(plan.count_at, CHUNK_SLOTS).after(start))
        air = np.zeros((end - start, AIR_WORDS), np.int32)
        for device in devices:
            device.run(turns, channel, period, start, air)
        tally.add(_chunk_of(start, air))
        on_progress(start := end)
    for device in devices:
        address, report = device.setup.address, read_counters(device.queue)
        events.append(report_event(channel, device.setup.leaves_at, address, report))
    history = History([*map(as_event, events), End(plan.slots, None)])
    summary = summarise(scenario, "simulated", tally, history)
    return {key: summary[key] for key in keys}


def _chunk_of(first_slot: int, air: Any) -> Chunk:
    outcomes = air[:, OUTCOME].astype(np.uint8)
    used, won = outcomes != IDLE, outcomes == DELIVERY
    air = air.astype(np.uint16)
    senders, winners, delays = air[used, SENDER], air[won, SENDER], air[won, DELAY]
    return Chunk(first_slot, outcomes, used.astype(np.uint16), senders, winners, delays)
