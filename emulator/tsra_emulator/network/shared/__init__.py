"""Lockstep slots through shared memory, for peers on the access point's own host."""

from tsra_emulator.network.shared.hub import Accept, Hub, Refuse
from tsra_emulator.network.shared.page import (
    ANSWER,
    BEACON,
    BY_SOCKET,
    END,
    FEEDBACK,
    FRAMES,
    MAX_VALUE,
    RANK,
    SPIN,
    SPREAD,
    TAKEN,
    VALUE_BITS,
)
from tsra_emulator.network.shared.seat import Seat, Step, StretchAfter

__all__ = [
    "ANSWER",
    "BEACON",
    "BY_SOCKET",
    "END",
    "FEEDBACK",
    "FRAMES",
    "MAX_VALUE",
    "RANK",
    "SPIN",
    "SPREAD",
    "TAKEN",
    "VALUE_BITS",
    "Accept",
    "Hub",
    "Refuse",
    "Seat",
    "Step",
    "StretchAfter",
]
