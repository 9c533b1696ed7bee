"""When a device's silence means that its packets are being lost."""

from bisect import bisect_left

from tsra_host.scenario.model import Device

MISSED_REPORTS = 3
MISSED_AT_RANDOM = 14  # so long a gap comes by chance about once in a million


def overdue_packets(device: Device, silent_slots: int, slot: int | None = None) -> int:
    """Return how many packets it should have delivered by now, or 0 while that may be chance.

    `slot` is the present one, for logged traffic. A program's events follow no known rate.
    """
    due_slots = silent_slots - device.deadline - device.jitter
    least = MISSED_REPORTS
    if device.traffic == "periodic":
        packets = due_slots // device.period
    elif device.traffic == "log":
        first = (slot or 0) - silent_slots + 1
        made = [bisect_left(device.log_slots, edge) for edge in (first, first + due_slots)]
        packets = 0 if slot is None else made[1] - made[0]
    else:
        packets, least = 0 if device.program else int(due_slots * device.arrival), MISSED_AT_RANDOM
    return packets if packets >= least else 0
