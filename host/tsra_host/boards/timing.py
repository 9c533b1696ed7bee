"""How long a scheme's work takes a micro:bit V1, by the modelled board.

benchmarks/boards/speed.py measures these, and fails if one is too low or needlessly high.
"""

from tsra_agent.schemes.ring import RING_ENTRIES

MEASURED_DEADLINE = 5

# The longest slot seen, awake or asleep, and a tenth more.
WORST_US = {
    "tsra": 8200,
    "aloha": 5300,
    "hsra": 8200,
    "fsra": 9100,
    "fsqa": 8900,
    "timely": 9700,
    "guided": 12800,
    "fair": 8300,
    "tsra-dense": 8600,
    "backoff": 5400,
    "bayes": 5900,
    "stack": 5000,
    "splitting": 6900,
}
US_PER_SLOT_OF_DEADLINE = {"fsra": 210, "fsqa": 210}  # they look through the whole queue
US_PER_NEIGHBOUR = {"fair": 420}  # a newcomer moves every entry of the ring


def worst_slot_us(scheme_name: str, deadline: int, neighbours: int = RING_ENTRIES) -> int | None:
    """Return the time for a slot's arrivals, decision and feedback. None: it was not measured."""
    if scheme_name not in WORST_US:
        return None
    return (
        WORST_US[scheme_name]
        + US_PER_SLOT_OF_DEADLINE.get(scheme_name, 0) * max(0, deadline - MEASURED_DEADLINE)
        + US_PER_NEIGHBOUR.get(scheme_name, 0) * min(neighbours, RING_ENTRIES)
    )
