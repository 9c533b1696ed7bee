"""Lockstep slots through shared memory, for peers on the access point's own host."""

from tsra_emulator.network.shared.hub import Accept, Hub, Refuse
from tsra_emulator.network.shared.page import ANSWER, BEACON, FRAMES, RANK, SPREAD, TAKEN
from tsra_emulator.network.shared.seat import Seat, Step, StretchAfter

__all__ = [
    "ANSWER",
    "BEACON",
    "FRAMES",
    "RANK",
    "SPREAD",
    "TAKEN",
    "Accept",
    "Hub",
    "Refuse",
    "Seat",
    "Step",
    "StretchAfter",
]
