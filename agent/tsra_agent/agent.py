"""The agent for people with their own radio and their own packets."""

from tsra_agent import checkpoint
from tsra_agent.deadline_queue import (
    DEADLINE,
    DELIVERED,
    EXPIRED,
    create_queue,
    head_packets,
    lead_time,
    read_counters,
)
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_agent.schemes import tsra
from tsra_agent.slot import begin_slot, end_slot, skip_slot
from tsra_agent.stream import mix_seed
from tsra_agent.words import LOW_28_BITS, ONE_Q16, ONE_Q28

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["MISSED", "NACK", "SILENCE", "Agent"]


class Agent:
    """One device. In each slot: `offer` any new packets, `decide`, then give the `feedback`.

    None of those three allocates. `address` is the number by which an ACK names this device.
    `capacity` is how many packets may wait; the default allows one arrival in every slot.
    `four_level` picks the reward for more than two devices. `slot` is the network's current slot
    number. `options` replace the scheme's DEFAULTS.
    """

    def __init__(
        self,
        address: int,
        deadline: int,
        seed: int = 0,
        scheme: "Any" = tsra,
        four_level: bool = True,
        capacity: int = 0,
        slot: int = 0,
        **options: int,
    ) -> None:
        if address < 0:
            raise ValueError("address must not be negative")
        if capacity < 0:
            raise ValueError("capacity must not be negative")
        self._queue = create_queue(deadline, slot)
        settings = _with_defaults(scheme.DEFAULTS, options)
        settings["address"] = address
        settings["deadline"] = deadline
        settings["four_level"] = int(four_level)
        settings["seed_words"] = mix_seed(seed, address)
        self._address = address
        self._scheme = scheme
        self._memory = scheme.create(settings)
        self._payloads = [None] * (capacity or deadline)  # type: list[Any]
        self._oldest = 0
        self._held = 0
        self._offered = 0  # held, but not yet in the queue
        self._decided = False

    def offer(self, packet: object) -> bool:
        """Queue any object but None; its deadline starts at the next decision. False if full."""
        if packet is None:
            raise ValueError("a packet cannot be None")
        if self._held == len(self._payloads):
            return False
        self._payloads[(self._oldest + self._held) % len(self._payloads)] = packet
        self._held += 1
        self._offered += 1
        return True

    def decide(self) -> "Any":
        """Return the packet to send in this slot, or None to wait."""
        if self._decided:
            raise RuntimeError("give this slot's feedback before the next decision")
        self._decided = True
        sending = begin_slot(self._scheme.decide, self._memory, self._queue, self._offered)
        self._offered = 0
        return self._payloads[self._oldest] if sending else None

    def feedback(self, feedback: int) -> None:
        """End the slot with the address that the ACK named, or NACK, SILENCE or MISSED."""
        if not self._decided:
            raise RuntimeError("decide before giving feedback, or skip the slot")
        self._decided = False
        gone_before = self._gone()
        end_slot(self._scheme.observe, self._memory, self._queue, self._address, feedback)
        self._release(gone_before)

    def skip(self, slots: int = 1) -> None:
        """Account for slots slept through: packets age, and nothing is sent or learned."""
        if self._decided:
            raise RuntimeError("give this slot's feedback before skipping")
        for _ in range(slots):
            gone_before = self._gone()
            skip_slot(self._scheme.observe, self._memory, self._queue, self._offered)
            self._offered = 0
            self._release(gone_before)

    def packet_id(self) -> "tuple[int, int]":
        """Return the age in slots and the tag of the packet being sent, to detect repeats by."""
        return self._queue[DEADLINE] - lead_time(self._queue), head_packets(self._queue)

    def counters(self) -> "dict[str, int]":
        """Return arrived, transmissions, delivered, expired and queued."""
        counters = read_counters(self._queue)
        counters["arrived"] += self._offered
        counters["queued"] += self._offered
        return counters

    def save(self) -> bytes:
        """Return what has been learned. Packets and counters are not part of it."""
        return checkpoint.pack(self._scheme_name(), self._memory, self._first_learned())

    def restore(self, saved: bytes) -> None:
        """Continue from `save`. Damaged or foreign data raises ValueError and changes nothing."""
        checkpoint.unpack(self._scheme_name(), self._memory, self._first_learned(), saved)

    def _scheme_name(self) -> str:
        return str(self._scheme.__name__.split(".")[-1])

    def _first_learned(self) -> int:
        return getattr(self._scheme, "LEARNED", len(self._memory))

    def _gone(self) -> int:
        return (self._queue[DELIVERED] + self._queue[EXPIRED]) & LOW_28_BITS

    def _release(self, gone_before: int) -> None:
        for _ in range((self._gone() - gone_before) & LOW_28_BITS):
            self._payloads[self._oldest] = None
            self._oldest = (self._oldest + 1) % len(self._payloads)
            self._held -= 1


def _with_defaults(defaults: "dict[str, int]", options: "dict[str, int]") -> "dict[str, Any]":
    settings = dict(defaults)
    for name, value in options.items():
        if name not in defaults:
            raise ValueError("unknown option " + name + "; known: " + ", ".join(sorted(defaults)))
        most = ONE_Q16 if name.endswith("_q16") else ONE_Q28
        if not isinstance(value, int) or not 0 <= value <= most:
            raise ValueError(name + " must be an integer from 0 to " + str(most))
        settings[name] = value
    return settings
