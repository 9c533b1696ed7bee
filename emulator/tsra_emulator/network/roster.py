"""Which connection speaks for which devices, and what each may say. No I/O."""

from dataclasses import dataclass, field

from tsra_emulator.channel.messages import Frame
from tsra_emulator.network.protocol import CALLS, TIMETABLES, Refusal
from tsra_emulator.plan import NEVER, DeviceSetup


@dataclass(eq=False)
class Peer:
    identity: bytes
    devices: dict[int, DeviceSetup]
    joins_at: int = field(init=False)
    leaves_at: int = field(init=False)
    guided: bool = field(init=False)  # one of its devices follows calls
    unproven: set[str] = field(init=False)  # what it must be able to do, and has yet to show
    meeting_place: str | None = None  # where it was offered shared memory, until it asks
    ready: bool = False
    shares_memory: bool = False
    first_beacon: int | None = None
    last_beacon: int = -1
    last_answer: int = -1
    ended_at: int | None = None
    unreported: set[int] = field(init=False)
    counted_at: dict[int, int] = field(default_factory=dict)  # the last slot, by address
    heard_at: float = 0.0
    proof_due_at: int = NEVER
    notes: int = 0

    def __post_init__(self) -> None:
        self.joins_at = min(device.joins_at for device in self.devices.values())
        self.leaves_at = max(device.leaves_at for device in self.devices.values())
        self.unreported = set(self.devices)
        self.guided = any(device.guided for device in self.devices.values())
        is_timed = any(device.timetable for device in self.devices.values())
        self.unproven = {
            need for need, yes in ((CALLS, self.guided), (TIMETABLES, is_timed)) if yes
        }

    def present_in(self, slot: int) -> list[int]:
        return [address for address, device in self.devices.items() if device.present_in(slot)]

    def accept_answer(self, slot: int, frames: list[Frame]) -> None:
        """Mark a slot as answered, or raise Refusal and change nothing."""
        if self.first_beacon is None or not self.first_beacon <= slot <= self.last_beacon:
            raise Refusal("malformed", f"no beacon was sent for slot {slot}")
        if slot <= self.last_answer:
            raise Refusal("duplicate", f"slot {slot} or a later one has been answered already")
        self.check_frames(slot, frames)
        self.last_answer = slot

    def check_frames(self, slot: int, frames: list[Frame]) -> None:
        for frame in frames:
            device = self.devices.get(frame.address)
            if device is None or not device.present_in(slot):
                raise Refusal(
                    "unauthorised", f"address {frame.address} is not yours in slot {slot}"
                )
        if len(frames) > 1 and len({frame.address for frame in frames}) < len(frames):
            raise Refusal("duplicate", "a device sends at most one packet in a slot")

    def accept_counts(self, slot: int, addresses: list[int]) -> None:
        """Mark devices as counted at a slot, or raise Refusal and change nothing."""
        if not all(address in self.devices for address in addresses):
            raise Refusal("unauthorised", "the counts name an address that is not yours")
        counted = any(self.counted_at.get(address, -1) >= slot for address in addresses)
        if counted or len(set(addresses)) < len(addresses):
            raise Refusal("duplicate", f"a device is counted twice for slot {slot} or a later one")
        self.counted_at.update(dict.fromkeys(addresses, slot))


def names_of(devices: list[DeviceSetup], most: int = 5) -> str:
    names = ", ".join(repr(device.name) for device in devices[:most])
    return names + (f" and {len(devices) - most} more" if len(devices) > most else "")


class Roster:
    def __init__(self, devices: list[DeviceSetup], open_to_any: list[int]) -> None:
        """`open_to_any` are the addresses handed to a peer that asks for no device by name."""
        self.peers: dict[bytes, Peer] = {}
        self.owners: dict[int, Peer] = {}
        self._devices = devices
        self._by_name = {device.name: device for device in devices}
        self._open_to_any = open_to_any

    def next_free(self, slot: int) -> DeviceSetup | None:
        for address in self._open_to_any:
            if address not in self.owners and slot < self._devices[address].leaves_at:
                return self._devices[address]
        return None

    def resolve(self, claims: list[str | int], slot: int) -> list[DeviceSetup]:
        """Return the devices that a hello asks for, by name or by address."""
        if not claims:
            if free := self.next_free(slot):
                return [free]
            raise Refusal("unauthorised", "no device is free; ask for one by name")
        found: dict[int, DeviceSetup] = {}
        for claim in claims:
            device = self._find(claim)
            if slot >= device.leaves_at:
                raise Refusal("unauthorised", f"{device.name!r} left at slot {device.leaves_at}")
            found[device.address] = device
        return sorted(found.values(), key=lambda device: device.address)

    def admit(self, identity: bytes, devices: list[DeviceSetup]) -> Peer:
        taken = [device for device in devices if device.address in self.owners]
        if taken:
            raise Refusal(
                "duplicate",
                f"{names_of(taken)} is already connected; stop that agent or use another name",
            )
        peer = self.peers[identity] = Peer(identity, {d.address: d for d in devices})
        self.owners.update(dict.fromkeys(peer.devices, peer))
        return peer

    def remove(self, peer: Peer) -> None:
        del self.peers[peer.identity]
        for address in peer.devices:
            del self.owners[address]

    def _find(self, claim: str | int) -> DeviceSetup:
        if isinstance(claim, int) and claim < len(self._devices):
            return self._devices[claim]
        if claim in self._by_name:
            return self._by_name[claim]
        known = names_of(self._devices)
        raise Refusal("unauthorised", f"the scenario has no device {claim!r}; it has {known}")
