"""Sees each command to its fate. It does no I/O.

A command is sealed for one start of its device, which remembers the last one that it carried out.
So it is never carried out twice, and a restart at the wrong moment leaves its fate unknown.
"""

from collections import deque
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from tsra_firmware.link import frames
from tsra_host.errors import BadInput
from tsra_host.link.accounts import Account
from tsra_host.link.keys import Flash
from tsra_host.link.lines import Frame, Status
from tsra_host.link.values import level_of
from tsra_host.scenario.model import Value
from tsra_host.scenario.sections.table import shown

State = Literal["new", "waiting", "done", "failed", "expired", "unknown", "refused"]
OFFER_EVERY = 32  # slots, in case the line was lost or the gateway had no room
UNHEARD = "the device did not take it in time, and it will not be carried out"
RESTARTED = "the device restarted, perhaps after carrying it out; it will not be sent again"
SILENT = "the device may have taken it, and has not been heard since"


class Offer(Struct):
    """A command as the gateway was given it."""

    tag: int
    generation: int
    boot: int
    epoch: int
    last_slot: int
    is_exposed: bool  # a beacon may have carried it while the device listened


class Command(Struct):
    id: int
    time_ms: int
    device: str
    name: str
    value: object
    life_ms: int
    state: State = "waiting"
    reason: str = ""
    offer: Offer | None = None

    @property
    def expires_ms(self) -> int:
        return self.time_ms + self.life_ms


def encoded(commands: Sequence[Value], name: str, value: object) -> tuple[int, int]:
    """Return the command's index and level, or refuse it."""
    for index, command in enumerate(commands):
        if command.name == name:
            return index, level_of(command, value)
    known = ", ".join(command.name for command in commands) or "none"
    raise BadInput(f"it has no command {shown(name)}; it has {known}")


class CommandQueue:
    """One device's commands. Only the first is on its way; what changes goes into `changed`."""

    def __init__(self, changed: list[Command]) -> None:
        self.waiting: deque[Command] = deque()
        self._changed = changed
        self._offered_slot = -OFFER_EVERY

    def hear(self, frame: Frame, error: str | None, time_ms: int) -> None:
        if not self.waiting or not (offer := self.waiting[0].offer):
            return
        command, done = self.waiting[0], frame.done or 0
        if (frame.generation, frame.boot) != (offer.generation, offer.boot):
            if offer.is_exposed or frame.epoch != offer.epoch:
                self.settle(command, "unknown", RESTARTED)
            else:
                command.offer = None
                self._changed.append(command)
        elif done == offer.tag:
            self.settle(command, "done", "")
        elif done == offer.tag | frames.COMMAND_FAILED:
            self.settle(command, "failed", error or "its program raised an error")
        elif time_ms > command.expires_ms and (frame.epoch, frame.slot - 1) > (
            offer.epoch,
            offer.last_slot,
        ):
            self.settle(command, "expired", UNHEARD)
        elif not offer.is_exposed:
            offer.is_exposed = True
            self._changed.append(command)

    def expire(self, now_ms: int, status: Status | None) -> None:
        """`status` is the latest, if the gateway has told of all its frames."""
        for command in [each for each in self.waiting if now_ms >= each.expires_ms]:
            offer = command.offer
            if not offer:
                self.settle(command, "expired", UNHEARD)
            elif status and status.epoch == offer.epoch and not offer.is_exposed:
                if status.slot >= offer.last_slot:
                    self.settle(command, "expired", UNHEARD)
            elif now_ms >= command.expires_ms + command.life_ms:
                self.settle(command, "unknown", SILENT)

    def next_offer(
        self, status: Status, slots_left: int, account: Account, flash: Flash, listens: bool
    ) -> tuple[int, ...] | None:
        """Return what `Session.offer` takes, when the gateway should be given the first command."""
        command, offer = self.waiting[0], self.waiting[0].offer
        is_with_gateway = offer is not None and offer.epoch == status.epoch
        if slots_left < 1 or (
            is_with_gateway and 0 <= status.slot - self._offered_slot < OFFER_EVERY
        ):
            return None
        try:
            index, level = encoded(flash.commands, command.name, command.value)
        except BadInput as error:  # it has been flashed with other commands since
            self.settle(command, "unknown" if offer else "refused", str(error))
            return None
        if not offer or not is_with_gateway:
            # An earlier start of the gateway may have sent it, and lost the frames that say so.
            tag = offer.tag if offer else account.next_tag()
            start = (offer.generation, offer.boot) if offer else (account.generation, account.boot)
            last_slot = min(status.slot + slots_left, frames.EPOCH_SLOTS)
            offer = Offer(tag, *start, status.epoch, last_slot, listens or offer is not None)
            command.offer = offer
            self._changed.append(command)
        self._offered_slot = status.slot
        return offer.boot, offer.last_slot, listens, offer.tag, index, level

    def settle(self, command: Command, state: State, reason: str) -> None:
        command.state, command.reason = state, reason
        self.waiting.remove(command)
        self._changed.append(command)
