"""The agent for people with their own radio and their own packets."""

from tsra_agent import checkpoint
from tsra_agent.calls import CALL, HINT, NO_CALL, NO_HINT
from tsra_agent.deadline_queue import (
    DELIVERED,
    EXPIRED,
    RADIO,
    SLEEPS,
    SLOT,
    age_of,
    create_queue,
    head_packets,
    read_counters,
    renumber,
)
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_agent.payloads import Payloads
from tsra_agent.schemes import tsra
from tsra_agent.sleep import quiet_slots, sleep_through
from tsra_agent.slot import begin_slot, end_slot, skip_slot
from tsra_agent.stream import mix_seed
from tsra_agent.words import LOW_28_BITS, ONE_Q16, ONE_Q28

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

__all__ = ["MISSED", "NACK", "SILENCE", "Agent"]

LOW_30_BITS = 0x3FFFFFFF  # what a scheme sees of an address


class Agent:
    """One device. In each slot: `offer` any new packets, `decide`, then give the `feedback`.

    None of those three allocates. `address` is the number by which an ACK names this device.
    `capacity` is how many packets may wait; the default allows one arrival in every slot.
    `four_level` picks the reward for more than two devices. `slot` is the network's current slot
    number. With `sleep`, the radio may be off as `radio_on` and `quiet_slots` say. Each packet
    ends in a call of `on_delivered` or of `on_expired`. `options` replace the scheme's DEFAULTS.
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
        *,
        on_delivered: "Callable[[Any], object] | None" = None,
        on_expired: "Callable[[Any], object] | None" = None,
        **options: int,
    ) -> None:
        self._address = _count("address", address)
        self._short_address = self._address & LOW_30_BITS
        deadline = _integer("deadline", deadline)
        sleeps = "sleep" not in scheme.DEFAULTS and bool(options.pop("sleep", False))
        self._queue = create_queue(deadline, _integer("slot", slot), sleeps)
        settings = _with_defaults(scheme.DEFAULTS, options)
        settings["address"] = self._short_address
        settings["deadline"] = deadline
        settings["four_level"] = int(four_level)
        settings["seed_words"] = mix_seed(_integer("seed", seed), self._address)
        self._scheme = scheme
        self._memory = scheme.create(settings)
        self._settles_in = getattr(scheme, "SETTLES_IN", -1)
        self._follows_calls = getattr(scheme, "FOLLOWS_CALLS", False)
        self._payloads = Payloads(_count("capacity", capacity) or deadline)
        self._on_delivered = on_delivered
        self._on_expired = on_expired
        self._delivered = self._expired = 0  # the queue's counts, as far as they have been told
        self._decided = False

    def offer(self, packet: object) -> bool:
        """Queue any object but None; its deadline starts at the next decision. False if full."""
        if packet is None:
            raise ValueError("a packet cannot be None")
        return self._payloads.add(packet)

    def decide(self, call: int = NO_CALL) -> "Any":
        """Return the packet to send in this slot, or None to wait. `call` is the beacon's."""
        if self._decided:
            raise RuntimeError("give this slot's feedback before the next decision")
        self._release()  # in case a callback raised
        self._decided = True
        if self._follows_calls:
            self._memory[CALL] = call
        offered = self._payloads.take_offered()
        if begin_slot(self._scheme.decide, self._memory, self._queue, offered):
            return self._payloads.oldest()
        return None

    def radio_on(self) -> bool:
        """Return whether the slot just decided needs the radio. If not, its feedback is ignored."""
        return self._queue[RADIO] == 1

    def feedback(self, feedback: int) -> None:
        """End the slot with the address that the ACK named, or NACK, SILENCE or MISSED."""
        if not self._decided:
            raise RuntimeError("decide before giving feedback, or skip the slot")
        if feedback >= 0:
            feedback = self._shortened(feedback)
        self._decided = False
        end_slot(self._scheme.observe, self._memory, self._queue, self._short_address, feedback)
        self._release()

    def quiet_slots(self) -> int:
        """Return for how many slots a sleeper's radio may stay off, unless a packet is offered."""
        return 0 if self._decided or self._payloads.offered else quiet_slots(self._queue)

    def skip(self, slots: int = 1) -> None:
        """Account for slots slept through: packets age, and nothing is sent or learned."""
        if self._decided:
            raise RuntimeError("give this slot's feedback before skipping")
        idle_slots = 0
        while slots > 0:
            passed = min(slots, self.quiet_slots())
            if passed:
                sleep_through(self._queue, passed)
            elif idle_slots == self._settles_in and slots > 1 and self._is_idle_listener():
                passed = slots - 1
                renumber(self._queue, self._queue[SLOT] + (passed & LOW_28_BITS))
            else:
                passed = 1
                idle_slots = idle_slots + 1 if self._is_idle_listener() else 0
                self._skip_one()
            slots -= passed

    def slot(self) -> int:
        """Return the number of the slot that is open or comes next, modulo 2**28."""
        return self._queue[SLOT]

    def set_slot(self, slot: int) -> None:
        """Take the coming slot's number from a beacon. Packets keep the time that they have."""
        if self._decided:
            raise RuntimeError("give this slot's feedback before setting the next one's number")
        renumber(self._queue, slot)

    def packet_id(self) -> "tuple[int, int]":
        """Return the age in slots and the tag of the packet being sent, to detect repeats by."""
        return age_of(self._queue), head_packets(self._queue)

    def hint(self) -> int:
        """Return what the frame now being sent must carry to a gateway that makes calls."""
        return self._memory[HINT] if self._follows_calls else NO_HINT

    def counters(self) -> "dict[str, int]":
        """Return arrived, transmissions, delivered, expired and queued."""
        counters = read_counters(self._queue)
        counters["arrived"] += self._payloads.offered
        counters["queued"] += self._payloads.offered
        return counters

    def refused(self) -> int:
        """Return how many offers found the agent full. They do not count as arrived."""
        return self._payloads.refused()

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

    def _shortened(self, address: int) -> int:
        """Keep a long address, such as a MAC, a small int, and no other's the same as our own."""
        if address == self._address:
            return self._short_address
        address &= LOW_30_BITS
        return address ^ 1 if address == self._short_address else address

    def _is_idle_listener(self) -> bool:
        return not self._payloads.held and not self._queue[SLEEPS]

    def _skip_one(self) -> None:
        offered = self._payloads.take_offered()
        skip_slot(self._scheme.observe, self._memory, self._queue, offered)
        self._release()

    def _release(self) -> None:
        while self._delivered != self._queue[DELIVERED]:
            self._delivered = (self._delivered + 1) & LOW_28_BITS
            _tell(self._on_delivered, self._payloads.pop())
        while self._expired != self._queue[EXPIRED]:
            self._expired = (self._expired + 1) & LOW_28_BITS
            _tell(self._on_expired, self._payloads.pop())


def _tell(callback: "Callable[[Any], object] | None", packet: object) -> None:
    if callback:
        callback(packet)


def _integer(name: str, value: "Any") -> int:
    """Accept whatever equals an integer, such as NumPy's."""
    try:
        if int(value) == value:
            return int(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(name + " must be an integer, not " + repr(value))


def _count(name: str, value: "Any") -> int:
    if _integer(name, value) < 0:
        raise ValueError(name + " must not be negative")
    return int(value)


def _with_defaults(defaults: "dict[str, int]", options: "dict[str, int]") -> "dict[str, Any]":
    settings = dict(defaults)
    for name, value in options.items():
        if name not in defaults:
            raise ValueError("unknown option " + name + "; known: " + ", ".join(sorted(defaults)))
        most = ONE_Q16 if name.endswith("_q16") else ONE_Q28
        settings[name] = _integer(name, value)
        if not 0 <= value <= most:
            raise ValueError(name + " must be an integer from 0 to " + str(most))
    return settings
