"""Converts a scenario's probabilities to the agent's integers, once."""

import math
from functools import lru_cache
from typing import Any

from tsra_agent.words import ONE_Q28
from tsra_emulator.plan import DeviceSetup, Plan, Scheme, follows_calls
from tsra_host.scenario.model import Device, Scenario
from tsra_host.scenario.sections.scheme_options import options_of
from tsra_host.scenario.seeds import seed_words
from tsra_host.scenario.timetables import timetables_of
from tsra_host.schemes.table import EXTERNAL, load_scheme

MAX_ARRIVALS_IN_A_SLOT = 127
# Between the counts that feed the live view, and that a killed run is left with.
COUNT_EVERY_SLOTS = 1000
COUNT_EVERY_MS = 2000


def as_q28(probability: float) -> int:
    return round(probability * ONE_Q28)


def as_cdb(decibels: float) -> int:
    return round(100 * decibels)


@lru_cache(maxsize=64)
def poisson_hazards(rate: float) -> list[int]:
    """Return P(X > n | X >= n) for each n, until the tail is below the agent's resolution."""
    masses = [math.exp(-rate)]
    for count in range(1, 2 * MAX_ARRIVALS_IN_A_SLOT):
        masses.append(masses[-1] * rate / count)
    tails = [math.fsum(masses[count:]) for count in range(MAX_ARRIVALS_IN_A_SLOT + 1)]
    hazards = [
        as_q28(tails[count + 1] / tails[count])
        for count in range(MAX_ARRIVALS_IN_A_SLOT)
        if tails[count + 1] * ONE_Q28 >= 1
    ]
    return hazards or [0]


def hazards_of(device: Device) -> list[int]:
    if device.traffic == "poisson":
        return poisson_hazards(device.arrival)
    return [as_q28(device.arrival) if device.traffic == "bernoulli" else 0]


def link_of(device: Device, position: int, seed: int) -> dict[str, Any]:
    link: dict[str, Any] = {"strength_cdb": as_cdb(device.rssi_dbm)}
    if device.link:
        samples = [(s.slot, as_q28(s.success), as_cdb(s.rssi_dbm)) for s in device.link]
        link |= {"model": "measured", "samples": samples}
    elif device.fading:
        link |= {
            "model": "fading",
            "seed_words": seed_words(seed, position, "fading"),
            "good_success_q28": as_q28(device.success),
            "bad_success_q28": as_q28(device.fading.bad_success),
            "good_slots": device.fading.good_slots,
            "bad_slots": device.fading.bad_slots,
        }
    return link


def settings_of(device: Device, position: int, seed: int, slots: int) -> dict[str, Any]:
    options = options_of(device.scheme)
    return {
        **{o.setting: o.as_setting(device.options.get(k, o.default)) for k, o in options.items()},
        "address": position,
        "deadline": device.deadline,
        "four_level": int(device.reward == "four-level"),
        "seed_words": seed_words(seed, position, "decisions"),
        "slots": slots,
    }


def plan_of(scenario: Scenario) -> Plan:
    slots, seed = scenario.slots, scenario.seed
    timetables = timetables_of(scenario)
    setups = [
        DeviceSetup(
            name=device.name,
            address=position,
            scheme=device.scheme,
            deadline=device.deadline,
            joins_at=min(device.joins_at, slots),
            leaves_at=min(device.leaves_at or slots, slots),
            traffic_seed_words=seed_words(seed, position, "traffic"),
            hazards_q28=hazards_of(device),
            hearing_seed_words=seed_words(seed, position, "hearing"),
            feedback_loss_q28=as_q28(device.feedback_loss),
            settings=settings_of(device, position, seed, slots),
            sleep=device.sleep,
            timetable=timetables[position],
            guided=is_guided(device.scheme),
        )
        for position, device in enumerate(scenario.devices)
    ]
    return Plan(
        slots=slots,
        slot_ms=scenario.slot_ms,
        timeout_s=scenario.timeout_s,
        channel_seed_words=seed_words(seed, 0, "channel"),
        success_q28=[as_q28(device.success) for device in scenario.devices],
        devices=setups,
        links=[link_of(device, position, seed) for position, device in enumerate(scenario.devices)],
        capture_cdb=None if scenario.capture_db is None else as_cdb(scenario.capture_db),
        nack_loss_q28=as_q28(scenario.nack_loss),
        nack_seed_words=seed_words(seed, 0, "nacks"),
        count_at=slots - scenario.window,
        count_every=(
            math.ceil(COUNT_EVERY_MS / scenario.slot_ms) if scenario.slot_ms else COUNT_EVERY_SLOTS
        ),
    )


def is_guided(scheme: str) -> bool:
    return follows_calls(load_scheme(scheme))


def schemes_of(scenario: Scenario, external: Scheme | None = None) -> list[Scheme]:
    """`external` acts for the devices that have no scheme of their own."""
    return [
        external if external and device.scheme == EXTERNAL else load_scheme(device.scheme)
        for device in scenario.devices
    ]
