"""The host's half of the talk with a gateway. It does no I/O."""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from tsra_firmware.link import frames, lines
from tsra_host.link.keys import Flash, Member
from tsra_host.link.lines import WRAP, Frame, LineReader, Status, to_gateway
from tsra_host.link.network import LinkNetwork

PROMPT_EVERY = 8  # slots, for the gateway speaks only when it is spoken to
PROMPT_S = 1.0
BYTES_IN_A_SLOT = 100  # so that its input buffer cannot overflow


class Turn(NamedTuple):
    """What the gateway said in one slot."""

    status: Status
    frames: list[Frame]  # acknowledged, in order, and not yet stored
    refused: list[Frame]
    is_drained: bool  # it holds no others

    def slots_since(self, frame: Frame) -> int:
        return (self.status.slot - frame.slot) % frames.EPOCH_SLOTS


class Session:
    def __init__(self, network: LinkNetwork) -> None:
        self.reader = LineReader()
        self._frames: list[Frame] = []
        self._status: Status | None = None
        self._stored = 0  # the number of the first frame that is not
        self._unprompted, self._prompted_s, self._has_turn = 0, -math.inf, False
        self._due: deque[bytes] = deque()  # lines
        self.change_network(network)

    def change_network(self, network: LinkNetwork) -> None:
        self._network, members = network, network.keys.members
        self.members: dict[int, tuple[str, Member]] = {
            m.address: (n, m) for n, m in members.items()
        }
        self._admitted = [0] * network.profile.most_devices
        for name, member in members.items():
            if name in network.devices and member.address < len(self._admitted):
                self._admitted[member.address] = member.generation
        self._admit_all()

    def start_afresh(self) -> None:
        """Trust nothing that was told or stored: the gateway says again what it holds."""
        self._status = None

    def feed(self, data: bytes) -> Iterator[Turn]:
        """A gateway of another network is told nothing, and its turns have no frames."""
        for record in self.reader.feed(data):
            if isinstance(record, Frame):
                self._frames = [*self._frames[-100:], record]
            elif record.network == self._network.keys.network:
                yield self._turn_of(record)
            else:
                self.start_afresh()
                yield Turn(record, [], [], False)

    def mark_stored(self, turn: Turn) -> None:
        """Until then, the gateway keeps the turn's frames and tells of them again."""
        self._stored = (self._stored + len(turn.frames)) % WRAP

    def sender_of(self, frame: Frame) -> tuple[str, Flash] | None:
        """Return its board's name and what that was flashed with, if the key file knows."""
        name, member = self.members.get(frame.address, ("", None))
        flash = member.flashes.get(frame.generation) if member else None
        return (name, flash) if flash else None

    def is_admitted(self, frame: Frame) -> bool:
        admitted = self._admitted[frame.address : frame.address + 1]
        return admitted == [frame.generation] and frame.boot != frames.COPY

    def offer(self, address: int, *command: int) -> None:
        """`command` has the fields of its line from BOOT on."""
        if (line := self._line(lines.COMMAND, "HHIBBBI", address, *command)) not in self._due:
            self._due.append(line)

    def reply(self, now_s: float) -> bytes:
        """Return what to write now. Call it after each read, once its turns are dealt with."""
        has_turn, self._has_turn, reply = self._has_turn, False, b""
        is_behind = has_turn and self._status and self._status.first_held != self._stored
        is_late = now_s - self._prompted_s > max(PROMPT_S, 2 * self._network.slot_us / 1e6)
        if is_behind or is_late or self._unprompted >= PROMPT_EVERY:
            self._unprompted, self._prompted_s = 0, now_s
            reply = self._line(lines.STORED, "H", self._stored)
        while has_turn and self._due and len(reply) + len(self._due[0]) <= BYTES_IN_A_SLOT:
            reply += self._due.popleft()
        return reply

    def _turn_of(self, status: Status) -> Turn:
        is_new = not self._status or self._status.epoch != status.epoch
        self._status, heard, self._frames = status, self._frames, []
        self._unprompted, self._has_turn = self._unprompted + 1, True
        if is_new:
            self._admit_all()
        if is_new or (self._stored - status.first_held) % WRAP > status.held:
            self._stored = status.first_held
        held: list[Frame] = []
        for frame in heard:
            if frame.verdict < lines.STRANGER and frame.number == (self._stored + len(held)) % WRAP:
                held.append(frame)
            if self.is_admitted(frame) == (frame.verdict == lines.STRANGER):  # a line was lost
                self._admit_first(frame.address)
        is_drained = (self._stored + len(held) - status.first_held) % WRAP == status.held
        return Turn(status, held, [f for f in heard if f.verdict >= lines.STRANGER], is_drained)

    def _admit_all(self) -> None:
        self._due.clear()
        first = 0
        for generation, run in itertools.groupby(self._admitted):
            count = len(list(run))
            self._due.append(self._line(lines.ADMIT, "HHH", first, count, generation))
            first += count

    def _admit_first(self, address: int) -> None:
        for generation in self._admitted[address : address + 1]:
            self._due.appendleft(self._line(lines.ADMIT, "HHH", address, 1, generation))

    def _line(self, kind: int, layout: str, *fields: int) -> bytes:
        """The gateway obeys only lines with its own epoch, which is never 0."""
        return to_gateway(kind, self._status.epoch if self._status else 0, layout, *fields)
