"""A scenario's channel, applied to frames on the modelled air."""

from collections.abc import Callable, Mapping, Sequence

from tsra_agent.feedback import MISSED, SILENCE
from tsra_agent.stream import chance
from tsra_emulator.channel.links import STRENGTH_CDB, SUCCESS
from tsra_emulator.channel.rules import (
    as_heard,
    captor,
    create_channel,
    create_hearing,
    link_in,
    lost_nacks,
)
from tsra_emulator.microbit.medium import Fate, Frame, Links
from tsra_emulator.plan import Plan


class ScenarioLinks(Links):
    def __init__(
        self,
        plan: Plan,
        gateway: object,
        devices: Mapping[int, object],
        slot_of: Callable[[bytes], int | None] | None = None,
    ) -> None:
        """`devices` are boards by address. Links between other boards lose only collisions.

        `slot_of` reads the slot's number from a frame of the gateway's, or gives None. Without
        it, each of the gateway's frames begins a slot.
        """
        self._gateway = gateway
        self._addresses = {board: address for address, board in devices.items()}
        self._hearing = {board: create_hearing(plan.devices[a]) for a, board in devices.items()}
        self._slot_of = slot_of
        self._channel = create_channel(plan)
        self._lost_nacks = lost_nacks(plan)
        self._beacons = 0
        self._slot = 0
        self._failure: Fate | None = None  # how this slot's failed frames appear, once one has

    def on_sent(self, frame: Frame) -> None:
        if frame.sender is self._gateway:
            slot = self._slot_of(frame.payload) if self._slot_of else self._beacons
            self._slot = max(self._slot, slot or 0)  # links cannot go back, though a gateway may
            self._beacons += 1
            self._failure = None

    def fate(self, frame: Frame, receiver: object, others: Sequence[Frame]) -> Fate:
        if receiver is self._gateway and frame.sender in self._addresses:
            return Fate.HEARD if self._gets_through(frame, others) else self._failed()
        is_beacon = frame.sender is self._gateway and receiver in self._hearing
        if is_beacon and as_heard(self._hearing[receiver], SILENCE) == MISSED:
            return Fate.UNHEARD
        return super().fate(frame, receiver, others)

    def captures(self, frame: Frame, receiver: object, others: Sequence[Frame]) -> bool:
        boards = [each.sender for each in (frame, *others)]
        if receiver is not self._gateway or any(board not in self._addresses for board in boards):
            return False
        senders = [self._addresses[board] for board in boards]
        return captor(self._channel, self._slot, senders, len(senders)) == 0

    def rssi_dbm(self, frame: Frame, receiver: object) -> float:
        if receiver is self._gateway and frame.sender in self._addresses:
            strength_cdb = self._channel[self._link_of(frame) + STRENGTH_CDB]
            if strength_cdb:
                return strength_cdb / 100
        return super().rssi_dbm(frame, receiver)

    def is_sensed(self, frame: Frame, receiver: object) -> bool:
        """Under `nack_loss`, a failed slot leaves no trace at all."""
        is_uplink = receiver is self._gateway and frame.sender in self._addresses
        return not is_uplink or self._failed() is not Fate.UNHEARD

    def _link_of(self, frame: Frame) -> int:
        return link_in(self._channel, self._slot, self._addresses[frame.sender])

    def _gets_through(self, frame: Frame, others: Sequence[Frame]) -> bool:
        if others and not self.captures(frame, self._gateway, others):
            return False
        return chance(self._channel, self._channel[self._link_of(frame) + SUCCESS])

    def _failed(self) -> Fate:
        if self._failure is None:
            self._failure = Fate.UNHEARD if next(self._lost_nacks) else Fate.GARBLED
        return self._failure
