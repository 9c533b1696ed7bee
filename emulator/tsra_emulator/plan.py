"""A run in the emulator's terms: probabilities as integers, and every seed derived."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

NEVER = 1 << 62  # as a slot number


class Scheme(Protocol):
    """An access scheme: usually a module. docs/schemes.md lists its optional parts."""

    def __hash__(self) -> int: ...

    def create(self, settings: dict[str, Any]) -> Any: ...

    def decide(self, memory: Any, queue: Any) -> bool: ...

    def observe(self, memory: Any, queue: Any, observation: int, winner: int) -> None: ...


def follows_calls(scheme: Scheme) -> bool:
    return bool(getattr(scheme, "FOLLOWS_CALLS", False))


class DeviceSetup(NamedTuple):
    """All that a device is told when it joins."""

    name: str
    address: int  # its position in the scenario, from 0
    scheme: str
    deadline: int
    joins_at: int
    leaves_at: int  # the first slot without it; at most the run's length
    traffic_seed_words: list[int]
    hazards_q28: list[int]
    hearing_seed_words: list[int]
    feedback_loss_q28: int
    settings: dict[str, Any]  # for the scheme's `create`
    sleep: bool = False
    timetable: Sequence[dict[str, Any]] = ()  # the settings of each source of timed packets
    guided: bool = False  # its scheme follows calls, so the access point makes them

    def present_in(self, slot: int) -> bool:
        return self.joins_at <= slot < self.leaves_at

    def is_as_in_paper(self) -> bool:
        """Return whether it hears every slot, and has Bernoulli traffic."""
        extras = self.sleep or self.timetable or self.feedback_loss_q28
        return not extras and len(self.hazards_q28) == 1


class Plan(NamedTuple):
    slots: int
    slot_ms: float | None  # None for lockstep
    timeout_s: float
    channel_seed_words: list[int]
    success_q28: list[int]  # by address; a device is not told its own
    devices: list[DeviceSetup]
    links: Sequence[dict[str, Any]] = ()  # by address: the settings for `links.models`
    capture_cdb: int | None = None  # hundredths of a dB
    nack_loss_q28: int = 0
    nack_seed_words: Sequence[int] = (0, 0, 0, 0)
    count_at: int = 0  # these two make a `counting.CountSlots`
    count_every: int = 0

    @property
    def has_calls(self) -> bool:
        return any(device.guided for device in self.devices)


# What a device says of itself when it leaves. docs/internals/protocol.md lists the keys.
Report = dict[str, Any]
