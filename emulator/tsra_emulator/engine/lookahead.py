"""Random traffic as a kind of timetable, so that a sleeper can lie dormant until its next packet.

The draws are those that the device would have made slot by slot. Its source is the traffic array.
"""

from tsra_agent.timetable import PACKETS
from tsra_agent.traffic import arrivals
from tsra_agent.words import Words

HORIZON = 4096  # slots; very rare traffic must not be followed far past the run's end


def next_gap(source: Words) -> int:
    source[PACKETS] = gap = packets = 0  # to `arrivals`, that word holds offered packets
    while gap < HORIZON and not packets:
        packets = arrivals(source)
        gap += 1
    source[PACKETS] = packets
    return gap
