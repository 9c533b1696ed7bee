"""The access point's side of the protocol. The slot clocks decide when each step happens."""

import time
from collections import Counter
from typing import Any

from tsra_agent.feedback import MISSED
from tsra_emulator.channel.access_point import AccessPoint, report_event
from tsra_emulator.channel.beliefs import belief_events
from tsra_emulator.channel.messages import Frame
from tsra_emulator.channel.rules import forget_deliveries
from tsra_emulator.channel.trace import EXCUSED, LATE_SEND, LATE_WAIT, UNANSWERED, Sink
from tsra_emulator.devices.counters import Counts
from tsra_emulator.network import old_agents
from tsra_emulator.network.protocol import TIMETABLES, Refusal, decode_from_device, encode
from tsra_emulator.network.roster import Peer, Roster, names_of
from tsra_emulator.network.transport import Transport
from tsra_emulator.plan import NEVER, DeviceSetup, Plan, Report

MAX_NOTES = 100
REMEMBERED_OVERRUNS = 10_000
PING = encode("ping")


class RunFailed(Exception):
    """The run cannot go on."""


class Server:
    def __init__(
        self, plan: Plan, transport: Transport, sink: Sink, open_to_any: list[int]
    ) -> None:
        self.plan = plan
        self.transport = transport
        self.listener = transport.listener
        self.referee = AccessPoint(plan)
        self.roster = Roster(plan.devices, open_to_any)
        self.started = False
        self._sink = sink
        self._next_change = NEVER  # the first slot in which a peer may join or leave
        self._ending = False
        self._overruns: dict[int, None] = {}
        self._refused_written = 0

    def open_slot(self, beacon: bool = True) -> None:
        """Send the beacons. Without `beacon`, the slot passes with nobody told."""
        if self.referee.slot >= self._next_change:
            self._regroup(may_join=beacon)
        if not beacon:
            self.transport.send_nothing()
            return
        for peer in self.transport.send(self.referee.beacon):
            self._lose(peer, "its connection closed")

    def excuse_slot(self) -> None:
        """Put the open slot's lapses down to the access point."""
        self._overruns[self.referee.slot] = None
        if len(self._overruns) > REMEMBERED_OVERRUNS:
            del self._overruns[next(iter(self._overruns))]

    def close_slot(self) -> None:
        transport, slot = self.transport, self.referee.slot
        while transport.owing:
            for address in transport.owing.pop().present_in(slot):
                self._lapse(slot, address, UNANSWERED)
        self.referee.close_slot(transport.frames)
        transport.frames.clear()

    def receive(self) -> bool:
        """Wait up to one tick for a message and act on it. Return whether one was accepted."""
        identity = self.transport.next_sender()
        if identity is None:
            return False
        try:
            self._dispatch(identity, decode_from_device(self.listener.read_body()))
        except Refusal as refusal:
            self.listener.refuse(identity, refusal)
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
        for peer in self.transport.silent_peers():  # an answer may be on its way to the socket
            peer.last_beacon = self.referee.slot
        self._end([peer for peer in self.roster.peers.values() if peer.ended_at is None], reason)

    def write_beliefs(self) -> None:
        for event in belief_events(self.referee.gateway, self.referee.slot):
            self._sink.write_event(event)

    def flush(self) -> None:
        """Pass on what has happened. Call it between slots, or while one is stalled."""
        chunk = self.referee.take_chunk()
        if len(chunk.outcomes) or len(chunk.lapses):
            self._sink.write_chunk(chunk)
        refused = self.listener.refused + Counter(wrong_key=self.listener.rejected_keys)
        if refused.total() != self._refused_written:
            self._refused_written = refused.total()
            self._event("refused", counts=dict(refused))

    def _dispatch(self, identity: bytes, message: list[Any]) -> None:
        kind, peer = message[0], self.roster.peers.get(identity)
        if kind == "hello":
            if peer:
                raise Refusal("duplicate", "this connection has said hello already")
            self._hello(identity, message[1])
        elif peer is None:
            raise Refusal("unauthorised", "say hello first")
        elif kind == "answer":
            self._answer(peer, message[1], [Frame(*fields) for fields in message[2]])
        elif kind == "can":
            peer.unproven -= set(message[1])
        elif kind == "share":
            peer.unproven.discard(TIMETABLES)
            self.listener.send(identity, encode("shared", self.transport.share(peer)))
        elif kind == "ready":
            if peer.ready:
                raise Refusal("duplicate", "this connection is ready already")
            if reason := old_agents.cannot_follow_calls(peer):
                self._turn_away(peer, reason)
                return
            peer.ready, peer.meeting_place = True, None
            self._next_change = min(self._next_change, peer.joins_at)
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
        run |= self.transport.offer(peer) | {"needs": sorted(peer.unproven)}
        self.listener.send(identity, encode("welcome", run, [d._asdict() for d in devices]))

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

    def _regroup(self, may_join: bool) -> None:
        slot = self.referee.slot
        ready = [p for p in self.roster.peers.values() if p.ready and p.ended_at is None]
        self._end([peer for peer in ready if slot >= peer.leaves_at], None)
        staying = [peer for peer in ready if slot < peer.leaves_at]
        for peer in staying:
            if may_join and peer.first_beacon is None and slot >= peer.joins_at:
                self._join(peer)
        changes = (p.joins_at if p.first_beacon is None else p.leaves_at for p in staying)
        self._next_change = min(changes, default=NEVER)

    def _join(self, peer: Peer) -> None:
        peer.first_beacon = self.referee.slot
        peer.heard_at = time.monotonic()
        peer.proof_due_at = old_agents.proof_is_due_at(peer, self.plan)
        self.transport.add(peer)
        for address in peer.devices:
            forget_deliveries(self.referee.channel, address)
        self._event("join", addresses=list(peer.devices), shared_memory=peer.shares_memory)

    def _answer(self, peer: Peer, slot: int, frames: list[Frame]) -> None:
        peer.accept_answer(slot, frames)
        if slot == self.referee.slot:
            self.transport.take_answer(peer, frames)
        else:
            senders = {frame.address for frame in frames}
            for address in peer.present_in(slot):
                self._lapse(slot, address, LATE_SEND if address in senders else LATE_WAIT)
        peer.heard_at = time.monotonic()
        if frames:
            peer.unproven.discard(TIMETABLES)
        elif slot >= peer.proof_due_at:
            self._check_timetables(peer, slot)

    def _check_timetables(self, peer: Peer, slot: int) -> None:
        if TIMETABLES in peer.unproven and (reason := old_agents.ignored_timetables(peer, slot)):
            self._turn_away(peer, reason)

    def _turn_away(self, peer: Peer, reason: str) -> None:
        """In lockstep the run cannot go on without it, or be whole if it has ended."""
        self.listener.refuse(peer.identity, Refusal("wrong_version", reason))
        if not self.plan.slot_ms:
            raise RunFailed(reason)
        self._end([peer], reason)
        self._lose(peer, reason)

    def _counts(self, peer: Peer, slot: int, counts: list[Counts]) -> None:
        peer.unproven.discard(TIMETABLES)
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
        if report.get("arrived") != 0:
            peer.unproven.discard(TIMETABLES)
        if not peer.unreported:
            self._check_timetables(peer, slot)
        if not peer.unreported and peer.identity in self.roster.peers:
            self.roster.remove(peer)
            self.listener.send(peer.identity, encode("bye"))

    def _end(self, peers: list[Peer], reason: str | None) -> None:
        self.transport.remove(peers)
        for peer in peers:
            slot = peer.ended_at = self.referee.slot
            feedback = self.referee.beacon.feedback if peer.first_beacon is not None else MISSED
            if not self.listener.send(peer.identity, encode("end", slot, feedback, reason)):
                self._lose(peer, "its connection closed")

    def _lose(self, peer: Peer, reason: str) -> None:
        if self.roster.peers.get(peer.identity) is not peer:
            return
        self.roster.remove(peer)
        self.transport.remove([peer])
        if not self.started:
            return
        gone_from = max(self.referee.slot, peer.last_answer + 1)
        self._event("lost", slot=gone_from, addresses=list(peer.devices), reason=reason)
        if not self.plan.slot_ms and peer.ended_at is None:
            names = names_of(list(peer.devices.values()))
            raise RunFailed(f"{names} stopped answering in slot {self.referee.slot}: {reason}")

    def _lapse(self, slot: int, address: int, kind: int) -> None:
        self.referee.note_lapse(slot, address, kind | EXCUSED * (slot in self._overruns))

    def _event(self, event: str, **fields: Any) -> None:
        self._sink.write_event({"event": event, "slot": self.referee.slot, **fields})
