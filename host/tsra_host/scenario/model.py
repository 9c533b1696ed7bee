"""A resolved scenario: one entry for each device, and every default and random draw filled in."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from tsra_agent.deadline_queue import MAX_DEADLINE

MAX_FILE_BYTES = 8 << 20
MAX_DEVICES = 50_000
MAX_PER_PROCESS = 5000
MAX_SLOTS = 10**12
MAX_POISSON_ARRIVAL = 50
MAX_NAME_LENGTH = 64

Probability = Annotated[float, Meta(ge=0, le=1)]
Amount = Annotated[float, Meta(ge=0, le=1e9)]
Positive = Annotated[float, Meta(ge=1e-9, le=1e9)]
Slot = Annotated[int, Meta(ge=0, le=MAX_SLOTS)]
Length = Annotated[int, Meta(ge=1, le=MAX_SLOTS)]


class Energy(Struct, frozen=True):
    transmit_ma: Amount
    listen_ma: Amount
    sleep_ma: Amount
    volts: Positive
    battery_mah: Positive | None
    slot_ms: Positive
    transmit_ms: Amount
    listen_ms: Amount


class Device(Struct, frozen=True):
    name: str
    scheme: str
    arrival: Annotated[float, Meta(ge=0, le=MAX_POISSON_ARRIVAL)]
    deadline: Annotated[int, Meta(ge=1, le=MAX_DEADLINE)]
    success: Probability
    traffic: Literal["bernoulli", "poisson"]
    reward: Literal["two-level", "four-level"]
    feedback_loss: Probability
    joins_at: Slot
    leaves_at: Slot | None
    runs_on: Literal["process", "board", "remote"]
    port: str | None
    worker: int  # devices with the same number share a process
    options: dict[str, bool | int | float | str]  # the scheme's own keys
    energy: Energy | None

    def slots_present(self, first_slot: int, end_slot: int) -> int:
        leaves_at = end_slot if self.leaves_at is None else min(end_slot, self.leaves_at)
        return max(0, leaves_at - max(first_slot, self.joins_at))


class Scenario(Struct, frozen=True):
    slots: Length
    seed: Annotated[int, Meta(ge=0)]
    window: Length
    slot_ms: Positive | None
    timeout_s: Positive
    devices: Annotated[list[Device], Meta(min_length=1, max_length=MAX_DEVICES)]
