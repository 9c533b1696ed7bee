"""What differs by board. The flasher replaces these, and drops the code that they turn off."""

from tsra_agent.schemes.tsra import decide, observe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable  # noqa: F401

    from tsra_agent.words import Words  # noqa: F401

__all__ = ["decide", "observe"]

NETWORK_ID = 1
CHANNEL = 76
SLOT_US = 20000
SEND_US = 15000  # see `timing`
LEAD_IN_SLOTS = 266

# The rest is for devices.
OWN_ADDRESS = 0
QUEUE_WORDS = 0
TRAFFIC_WORDS = 0  # 0 if no packet comes at random
MEMORY_WORDS = 0
READING_WORDS = 0  # as many as the queue has, or 0 if packets carry no reading

# For each source of timed packets: its `next_gap`, its array, and the slots after which it repeats.
TIMETABLES = ()  # type: tuple[tuple[Callable[[Words], int], Words, int], ...]
HAS_TIMETABLES = 0


def read() -> int:
    """Return the reading for a packet that has just arrived. The user's own takes this place."""
    return 0
