"""How a slot's beacon reaches the peers, and their answers come back."""

from collections.abc import Collection
from typing import Any

from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.network.listener import Listener
from tsra_emulator.network.protocol import Refusal, encode
from tsra_emulator.network.roster import Peer


class Transport:
    """By the socket. A faster transport extends this, and leaves it the peers it cannot take."""

    def __init__(self, listener: Listener) -> None:
        self.listener = listener
        self.frames: list[Frame] = []  # of the open slot, so far
        self.owing: set[Peer] = set()  # owe the open slot's answer on the socket
        self._on_socket: list[Peer] = []

    def offer(self, peer: Peer) -> dict[str, Any]:
        """Return what the peer's welcome says of this transport."""
        return {}

    def share(self, peer: Peer) -> bool:
        """Answer a peer that takes up the offer: return whether it can have what it asks for."""
        raise Refusal("malformed", "share comes once, between a welcome's offer and ready")

    def add(self, peer: Peer) -> None:
        """Give the peer every beacon from now on."""
        self._on_socket.append(peer)

    def remove(self, peers: Collection[Peer]) -> None:
        leaving = set(peers)
        self._on_socket = [peer for peer in self._on_socket if peer not in leaving]
        self.owing -= leaving

    def send(self, beacon: Beacon) -> Collection[Peer]:
        """Open a slot, and return the peers whose connection has closed."""
        data, gone = encode("beacon", beacon.slot, beacon.feedback), []
        with_call = encode("beacon", *beacon) if beacon.call else data
        for peer in self._on_socket:
            if self.listener.send(peer.identity, with_call if peer.guided else data):
                peer.last_beacon = beacon.slot
                self.owing.add(peer)
            else:
                gone.append(peer)
        return gone

    def send_nothing(self) -> None:
        """Open a slot that nobody is told of, and so nobody answers."""
        self.owing.update(self._on_socket)

    def take_answer(self, peer: Peer, frames: list[Frame]) -> None:
        self.frames += frames
        self.owing.discard(peer)

    def all_answered(self) -> bool:
        return not self.owing

    def silent_peers(self) -> list[Peer]:
        """Return those that have the open slot's beacon, and have not answered."""
        return list(self.owing)

    def next_sender(self) -> bytes | None:
        """As `Listener.next_sender`, but the wait also ends once all have answered."""
        return self.listener.next_sender()

    def close(self) -> None:
        """The listener stays open."""
