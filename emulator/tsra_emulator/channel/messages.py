"""What goes over the air in a slot. Every driver of a slot passes these on whole."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from tsra_agent.calls import NO_CALL, NO_HINT


class Beacon(NamedTuple):
    """The access point opens each slot with one."""

    slot: int
    feedback: int  # on the slot before; see `tsra_agent.feedback`
    call: int = NO_CALL  # who may send; see `tsra_agent.calls`


class Frame(NamedTuple):
    """A device's transmission."""

    address: int
    age: int  # of its packet, in slots
    tag: int  # tells the packet from others of the same age
    hint: int = NO_HINT  # the call that it wants next


# A NamedTuple's own constructor is a Python call, which a process with cold caches can feel.
beacon_of: Callable[[tuple[int, ...]], Beacon] = partial(tuple.__new__, Beacon)
