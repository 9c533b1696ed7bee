"""Spots an agent that is too old for its devices.

A current one says what it can do. The release before plays timetables without saying so, and shows
that by its counts. The first release sends no counts, and leaves such a device without packets.
"""

from tsra_emulator.devices.counters import CountSlots
from tsra_emulator.devices.timetable import Timetable
from tsra_emulator.network.protocol import CALLS, TIMETABLES
from tsra_emulator.network.roster import Peer, names_of
from tsra_emulator.plan import NEVER, DeviceSetup, Plan


def cannot_follow_calls(peer: Peer) -> str | None:
    """Ask when it says that it is ready. Return the reason to refuse it, if any."""
    if CALLS not in peer.unproven:
        return None
    return _too_old([device for device in peer.devices.values() if device.guided], "follow calls")


def proof_is_due_at(peer: Peer, plan: Plan) -> int:
    """Return the slot before whose answer a peer that plays its timetables has shown it."""
    if TIMETABLES not in peer.unproven:
        return NEVER
    first_packet = min((_first_packet(peer, device) for device in _timed(peer)), default=NEVER)
    return CountSlots(plan.count_at, plan.count_every).after(first_packet)


def ignored_timetables(peer: Peer, slot: int) -> str | None:
    """Ask of a peer that has shown no sign of a packet by this slot."""
    starved = [device for device in _timed(peer) if _first_packet(peer, device) < slot]
    return _too_old(starved, "play a timetable, and made no packet") if starved else None


def _timed(peer: Peer) -> list[DeviceSetup]:
    return [d for d in peer.devices.values() if d.timetable and not d.hazards_q28[0]]


def _first_packet(peer: Peer, device: DeviceSetup) -> int:
    timetable, first_slot = (
        Timetable(device.timetable),
        max(device.joins_at, peer.first_beacon or 0),
    )
    while (slot := timetable.next_slot) < device.leaves_at:
        if timetable.take(slot) and slot >= first_slot:
            return slot
    return NEVER


def _too_old(devices: list[DeviceSetup], to: str) -> str:
    return f"the agent for {names_of(devices)} is too old to {to}; upgrade tsra on its host"
