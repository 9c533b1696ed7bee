"""What the gateway's policy believes of each device, as an event for the record."""

from typing import Any

from tsra_agent import calls
from tsra_agent.gateway import bookings, layout
from tsra_agent.gateway.policy import row_of
from tsra_agent.words import LOW_28_BITS, Words

TRAFFIC = {
    bookings.NOTHING: "rare",
    bookings.NEXT_PACKET: "backlog",
    bookings.APPOINTMENT: "periodic",
    bookings.POLLS: "busy",
}
COUNTS = {"frames": layout.FRAMES, "unanswered": layout.UNANSWERED, "over_share": layout.OVERDRAWN}


def belief_events(gateway: Words | None, slot: int) -> list[dict[str, Any]]:
    """Return one event if there is a gateway. It has an item for each device that was heard."""
    if gateway is None:
        return []
    heard = [a for a in range(gateway[layout.ADDRESSES]) if gateway[row_of(a) + layout.HINT]]
    beliefs = [_belief(gateway, row_of(address), slot) for address in heard]
    return [{"event": "beliefs", "slot": slot, "addresses": heard, "beliefs": beliefs}]


def _belief(gateway: Words, row: int, slot: int) -> dict[str, Any]:
    hint = gateway[row + layout.HINT]
    request = bookings.request_in(hint)
    return {
        "traffic": TRAFFIC[request],
        "period": hint >> calls.PERIOD_SHIFT if request == bookings.APPOINTMENT else None,
        "last_heard": slot - (slot - gateway[row + layout.HEARD_AT] & LOW_28_BITS),
        **{name: gateway[row + word] for name, word in COUNTS.items()},
    }
