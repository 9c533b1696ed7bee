"""Two reference lines for any fleet: what its traffic would deliver if a schedule ruled the air.

They use the agent's queue, the scenario's own arrivals and the channel rule. Every device obeys
the schedule, whatever its scheme, and hears every ACK.
"""

import importlib.util
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from tsra_agent.deadline_queue import (
    DEADLINE,
    advance,
    create_queue,
    deliver,
    head_packets,
    lead_time,
    push,
)
from tsra_agent.traffic import arrivals, create_traffic
from tsra_emulator.channel import DELIVERY, IDLE, create_channel, judge_lone_frame
from tsra_emulator.trace import Chunk
from tsra_host.records.events import End, History
from tsra_host.records.summary import summarise
from tsra_host.records.tally import RunTally
from tsra_host.scenario import Scenario, plan_of

SCHEDULES = {"round_robin": "Fixed round robin", "central_scheduler": "Central scheduler"}
RATES = ("timely_throughput", "power", "fairness", "served")
CHUNK_SLOTS = 1 << 14
NUMBA_PAYS_FROM = 300_000  # device-slots

OUTCOME, SENDER, DELAY = range(3)


def take_turns(
    queue: Any,
    traffic: Any,
    channel: Any,
    address: int,
    period: int,
    first_slot: int,
    air: Any,
) -> None:
    """Run one device through the slots of `air`. It sends in its turns that are still idle."""
    turn = (address - first_slot) % period
    for index in range(len(air)):
        push(queue, arrivals(traffic))
        if index == turn:
            turn += period
            if air[index, OUTCOME] == IDLE and head_packets(queue):
                age = queue[DEADLINE] - lead_time(queue)
                slot = first_slot + index
                outcome = judge_lone_frame(channel, slot, address, age, head_packets(queue))
                air[index, OUTCOME] = outcome
                air[index, SENDER] = address
                air[index, DELAY] = age + 1
                if outcome == DELIVERY:
                    deliver(queue)
        advance(queue)


@cache
def _compiled_turns() -> Any:
    from numba import njit

    from tsra_emulator.engine.jit import prepare, words_at

    def turns_at(
        queue: int, traffic: int, channel: int, address: int, period: int, slot: int, air: Any
    ) -> None:
        take_turns(
            words_at(queue), words_at(traffic), words_at(channel), address, period, slot, air
        )

    entry: Any = turns_at
    compiled = njit(cache=True, error_model="numpy")(prepare(entry, take_turns))
    return lambda *given: compiled(*(words.buffer_info()[0] for words in given[:3]), *given[3:])


def run_schedule(
    scenario: Scenario, schedule: str, on_progress: Callable[[int], None] = lambda slots: None
) -> dict[str, float]:
    """Return the RATES over the scenario's window, under one of the SCHEDULES.

    Round robin gives device k the slots k, k + N, and so on. The central scheduler gives each slot
    to the best channel that has a packet, so devices can be run one by one, best first.
    """
    plan = plan_of(scenario)
    large = scenario.slots * len(plan.devices) >= NUMBA_PAYS_FROM
    turns = _compiled_turns() if large and importlib.util.find_spec("numba") else take_turns
    period = {"round_robin": len(plan.devices), "central_scheduler": 1}[schedule]
    channel = create_channel(plan)
    devices = [
        (
            d,
            create_queue(d.deadline, d.joins_at),
            create_traffic(d.traffic_seed_words, d.hazards_q28),
        )
        for d in sorted(plan.devices, key=lambda device: -plan.success_q28[device.address])
    ]
    tally = RunTally(len(devices), scenario.slots - scenario.window)
    for start in range(0, scenario.slots, CHUNK_SLOTS):
        air = np.zeros((min(CHUNK_SLOTS, scenario.slots - start), 3), np.uint16)
        for device, queue, traffic in devices:
            first = max(start, device.joins_at)
            present = air[first - start : max(0, device.leaves_at - start)]
            turns(queue, traffic, channel, device.address, period, first, present)
        tally.add(_chunk_of(start, air))
        on_progress(start + len(air))
    summary = summarise(scenario, "simulated", tally, History([End(scenario.slots, None)]))
    return {key: summary[key] for key in RATES}


def _chunk_of(first_slot: int, air: Any) -> Chunk:
    outcomes = air[:, OUTCOME].astype(np.uint8)
    used, won = outcomes != IDLE, outcomes == DELIVERY
    senders, winners, delays = air[used, SENDER], air[won, SENDER], air[won, DELAY]
    return Chunk(first_slot, outcomes, used.astype(np.uint16), senders, winners, delays)
