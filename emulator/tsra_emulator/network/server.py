"""The access point's side of the protocol. The slot clocks decide when each step happens."""

import time
from bisect import bisect_right
from collections import Counter
from typing import Any

from tsra_agent.feedback import MISSED
from tsra_emulator.access_point import AccessPoint, report_event
from tsra_emulator.channel import forget_deliveries
from tsra_emulator.counting import Counts
from tsra_emulator.network.handover import new_meeting_place
from tsra_emulator.network.listener import Listener
from tsra_emulator.network.protocol import Refusal, decode_from_device, encode
from tsra_emulator.network.roster import Peer, Roster, names_of
from tsra_emulator.network.shared import Hub
from tsra_emulator.plan import NEVER, DeviceSetup, Frame, Plan, Report
from tsra_emulator.trace import EXCUSED, LATE_SEND, LATE_WAIT, UNANSWERED, Sink

MAX_NOTES = 100
REMEMBERED_OVERRUNS = 10_000
PING = encode("ping")


class RunFailed(Exception):
    """The run cannot go on."""


class Server:
    def __init__(
        self,
        plan: Plan,
        listener: Listener,
        sink: Sink,
        open_to_any: list[int],
        hub: Hub | None = None,
    ) -> None:
        """With a `hub`, in lockstep, peers on this host are offered shared memory."""
        self.plan = plan
        self.listener = listener
        self.referee = AccessPoint(plan)
        self.roster = Roster(plan.devices, open_to_any)
        self.started = False
        self.owing: set[Peer] = set()  # owe the open slot's answer on the socket
        self._sink = sink
        self._frames: list[Frame] = []
        self._hub = hub
        self._next_leave = NEVER  # of a peer in shared memory
        edges = {edge for device in plan.devices for edge in (device.joins_at, device.leaves_at)}
        self._changes = sorted({*edges, plan.slots})
        self._ending = False
        self._overruns: dict[int, None] = {}
        self._refused: Counter[str] = Counter()
        self._refused_written = 0

    def open_slot(self, beacon: bool = True) -> None:
        """Send the beacons. Without `beacon`, the slot passes with nobody told."""
        slot, hub = self.referee.slot, self._hub
        if hub and slot >= self._next_leave:
            self._end([peer for peer, _ in hub.seated if slot >= peer.leaves_at], None)
            self._next_leave = min((peer.leaves_at for peer, _ in hub.seated), default=NEVER)
        if self.roster.on_socket:
            self._open_on_socket(slot, beacon)
        if hub and hub.seated:
            hub.send_beacons(slot, self.referee.feedback, not self.owing)

    def hurry(self) -> None:
        """After `open_slot`, run on through the slots that need only shared memory.

        One is left open, at the latest the last before a device joins or leaves.
        """
        if self._hub and self._hub.seated and not self.owing:
            next_change = self._changes[bisect_right(self._changes, self.referee.slot)]
            self._hub.hurry(next_change - 1, self.referee.close_slot)

    def all_answered(self) -> bool:
        """Take in the answers that are in shared memory, and return whether none is missing."""
        hub = self._hub
        return (not hub or hub.collect(self._answer_on_page, self._refuse)) and not self.owing

    def silent_peers(self) -> list[Peer]:
        """Return those that have the open slot's beacon, by either way, and have not answered."""
        return [*self.owing, *(peer for peer, _ in (self._hub.awaited if self._hub else ()))]

    def excuse_slot(self) -> None:
        """Put the open slot's lapses down to the access point."""
        self._overruns[self.referee.slot] = None
        if len(self._overruns) > REMEMBERED_OVERRUNS:
            del self._overruns[next(iter(self._overruns))]

    def close_slot(self) -> None:
        slot = self.referee.slot
        for peer in self.owing:
            for address in peer.present_in(slot):
                self._lapse(slot, address, UNANSWERED)
        self.owing.clear()
        self.referee.close_slot(self._frames)
        self._frames = []

    def receive(self) -> bool:
        """Wait up to one tick for a message and act on it. Return whether one was accepted."""
        hub = self._hub
        if hub and hub.awaited and not hub.wait(self.listener, self._answer_on_page, self._refuse):
            return not hub.awaited
        identity = self.listener.next_sender()
        if identity is None:
            return False
        try:
            self._dispatch(identity, decode_from_device(self.listener.read_body()))
        except Refusal as refusal:
            self._refuse(identity, refusal)
            return False
        return True

    def receive_queued(self, most: int) -> None:
        """Act on messages that are on the socket already."""
        for _ in range(most):
            if not self.listener.wait(0):
                break
            self.receive()

    def probe(self, peers: list[Peer]) -> None:
        """Find out whether peers are still connected, which ZeroMQ reveals only to a send."""
        for peer in peers:
            if not self.listener.send(peer.identity, PING):
                self._lose(peer, "its connection closed")

    def end_all(self, reason: str | None) -> None:
        self._ending = True
        for peer in self.silent_peers():  # an answer may be on its way from a page to the socket
            peer.last_beacon = self.referee.slot
        self.owing.clear()
        self._end([peer for peer in self.roster.peers.values() if peer.ended_at is None], reason)

    def flush(self) -> None:
        """Pass on what has happened. Call it between slots, or while one is stalled."""
        chunk = self.referee.take_chunk()
        if len(chunk.outcomes) or len(chunk.lapses):
            self._sink.write_chunk(chunk)
        if self.listener.rejected_keys:
            self._refused["wrong_key"] = self.listener.rejected_keys
        if self._refused.total() != self._refused_written:
            self._refused_written = self._refused.total()
            self._event("refused", counts=dict(self._refused))

    def _dispatch(self, identity: bytes, message: list[Any]) -> None:
        kind, peer = message[0], self.roster.peers.get(identity)
        if kind == "hello":
            if peer:
                raise Refusal("duplicate", "this connection has said hello already")
            self._hello(identity, message[1])
        elif peer is None:
            raise Refusal("unauthorised", "say hello first")
        elif kind == "answer":
            self._answer(peer, message[1], message[2])
        elif kind == "share":
            self._share(peer)
        elif kind == "ready":
            if peer.ready:
                raise Refusal("duplicate", "this connection is ready already")
            peer.ready, peer.meeting_place = True, None
            peer.shares_memory = bool(self._hub and self._hub.has_taken_page(peer))
        elif kind == "counts":
            self._counts(peer, message[1], message[2])
        elif kind == "report":
            self._report(peer, message[1], message[2])
        elif kind == "note":
            peer.notes += 1
            if peer.notes > MAX_NOTES:
                raise Refusal("oversized", f"a connection may send {MAX_NOTES} notes")
            self._event("note", addresses=list(peer.devices), text=message[1])
        else:
            self._lose(peer, message[1])

    def _hello(self, identity: bytes, claims: list[str | int]) -> None:
        if self._ending:
            raise Refusal("unauthorised", "the run is over")
        if not claims and not self.roster.next_free(self.referee.slot):
            self.probe(list(self.roster.peers.values()))  # a holder may have gone unnoticed
        devices = self.roster.resolve(claims, self.referee.slot)
        self._free_names(devices)
        peer = self.roster.admit(identity, devices)
        peer.heard_at = time.monotonic()
        run: dict[str, Any] = {"slots": self.plan.slots, "slot_ms": self.plan.slot_ms}
        run["timeout_s"] = self.plan.timeout_s
        run |= {"count_at": self.plan.count_at, "count_every": self.plan.count_every}
        if self._hub:
            run["shared_memory"] = peer.meeting_place = new_meeting_place()
        self.listener.send(identity, encode("welcome", run, [d._asdict() for d in devices]))

    def _share(self, peer: Peer) -> None:
        place, peer.meeting_place = peer.meeting_place, None
        if not (self._hub and place):
            raise Refusal("malformed", "share comes once, between a welcome's offer and ready")
        given = self._hub.give_page(peer, place)
        self.listener.send(peer.identity, encode("shared", given))

    def _free_names(self, devices: list[DeviceSetup]) -> None:
        """Take names from holders that are gone. A host that lost power closes no connection."""
        owners = self.roster.owners
        self.probe(list({owners[d.address] for d in devices if d.address in owners}))
        for holder in {owners[d.address] for d in devices if d.address in owners}:
            silent = time.monotonic() - holder.heard_at > self.plan.timeout_s
            if self.plan.slot_ms and holder.first_beacon is not None and silent:
                reason = "it was silent, and another agent took its name"
                self._end([holder], reason)
                self._lose(holder, reason)

    def _open_on_socket(self, slot: int, beacon: bool) -> None:
        data = encode("beacon", slot, self.referee.feedback)
        for peer in list(self.roster.on_socket.values()):
            if not peer.ready or peer.ended_at is not None or slot < peer.joins_at:
                continue
            if slot >= peer.leaves_at:
                self._end([peer], None)
            elif not beacon:
                if peer.first_beacon is not None:
                    self.owing.add(peer)
            elif self._hub and peer.shares_memory and peer.first_beacon is not None:
                del self.roster.on_socket[peer.identity]
                self._hub.seat(peer)
                self._next_leave = min(self._next_leave, peer.leaves_at)
            elif self.listener.send(peer.identity, data):
                if peer.first_beacon is None:
                    self._first_beacon(peer, slot)
                peer.last_beacon = slot
                self.owing.add(peer)
            else:
                self._lose(peer, "its connection closed")

    def _first_beacon(self, peer: Peer, slot: int) -> None:
        peer.first_beacon = slot
        peer.heard_at = time.monotonic()
        for address in peer.devices:
            forget_deliveries(self.referee.channel, address)
        self._event("join", addresses=list(peer.devices), shared_memory=peer.shares_memory)

    def _answer(self, peer: Peer, slot: int, frames: list[Frame]) -> None:
        peer.accept_answer(slot, frames)
        if slot == self.referee.slot:
            self._frames += frames
            self.owing.discard(peer)
        else:
            senders = {frame[0] for frame in frames}
            for address in peer.present_in(slot):
                self._lapse(slot, address, LATE_SEND if address in senders else LATE_WAIT)
        peer.heard_at = time.monotonic()

    def _answer_on_page(self, peer: Peer, frames: list[Frame] | None) -> None:
        if frames is None:
            peer.last_beacon = self.referee.slot
            self.owing.add(peer)
        else:
            peer.check_frames(self.referee.slot, frames)
            self._frames += frames

    def _counts(self, peer: Peer, slot: int, counts: list[Counts]) -> None:
        peer.accept_counts(slot, [row[0] for row in counts])
        if counts and (event := self.referee.counts_event(slot, counts)):
            self._sink.write_event(event)

    def _report(self, peer: Peer, address: int, report: Report) -> None:
        if peer.ended_at is None:
            raise Refusal("malformed", "a report comes after end")
        if address not in peer.unreported:
            kind = "duplicate" if address in peer.devices else "unauthorised"
            raise Refusal(kind, f"no report is due for address {address}")
        peer.unreported.remove(address)
        slot = min(peer.ended_at, peer.devices[address].leaves_at)
        self._sink.write_event(report_event(self.referee.channel, slot, address, report))
        if not peer.unreported:
            self.roster.remove(peer)
            self.listener.send(peer.identity, encode("bye"))

    def _end(self, peers: list[Peer], reason: str | None) -> None:
        if self._hub:
            self._hub.dismiss(peers)
        for peer in peers:
            slot = peer.ended_at = self.referee.slot
            feedback = self.referee.feedback if peer.first_beacon is not None else MISSED
            if not self.listener.send(peer.identity, encode("end", slot, feedback, reason)):
                self._lose(peer, "its connection closed")

    def _lose(self, peer: Peer, reason: str) -> None:
        if self.roster.peers.get(peer.identity) is not peer:
            return
        self.roster.remove(peer)
        self.owing.discard(peer)
        if self._hub:
            self._hub.dismiss([peer])
        if not self.started:
            return
        gone_from = max(self.referee.slot, peer.last_answer + 1)
        self._event("lost", slot=gone_from, addresses=list(peer.devices), reason=reason)
        if not self.plan.slot_ms and peer.ended_at is None:
            names = names_of(list(peer.devices.values()))
            raise RunFailed(f"{names} stopped answering in slot {self.referee.slot}: {reason}")

    def _refuse(self, identity: bytes, refusal: Refusal) -> None:
        self._refused[refusal.kind] += 1
        self.listener.send(identity, encode("refused", str(refusal)))

    def _lapse(self, slot: int, address: int, kind: int) -> None:
        self.referee.note_lapse(slot, address, kind | EXCUSED * (slot in self._overruns))

    def _event(self, event: str, **fields: Any) -> None:
        self._sink.write_event({"event": event, "slot": self.referee.slot, **fields})
