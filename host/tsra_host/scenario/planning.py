"""Converts a scenario's probabilities to the agent's integers, once."""

import math
from typing import Any

from tsra_agent.words import ONE_Q28
from tsra_emulator.plan import DeviceSetup, Plan, Scheme
from tsra_host.scenario.model import Device, Scenario
from tsra_host.scenario.options import options_of
from tsra_host.scenario.seeds import seed_words
from tsra_host.schemes.table import load_scheme

MAX_ARRIVALS_IN_A_SLOT = 127


def as_q28(probability: float) -> int:
    return round(probability * ONE_Q28)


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
    rates = {device.arrival for device in scenario.devices if device.traffic == "poisson"}
    poisson = {rate: poisson_hazards(rate) for rate in rates}
    setups = [
        DeviceSetup(
            name=device.name,
            address=position,
            scheme=device.scheme,
            deadline=device.deadline,
            joins_at=min(device.joins_at, slots),
            leaves_at=min(device.leaves_at or slots, slots),
            traffic_seed_words=seed_words(seed, position, "traffic"),
            hazards_q28=(
                poisson[device.arrival] if device.traffic == "poisson" else [as_q28(device.arrival)]
            ),
            hearing_seed_words=seed_words(seed, position, "hearing"),
            feedback_loss_q28=as_q28(device.feedback_loss),
            settings=settings_of(device, position, seed, slots),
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
    )


def schemes_of(scenario: Scenario) -> list[Scheme]:
    return [load_scheme(device.scheme) for device in scenario.devices]
