"""How many packets arrive in a slot.

The source holds a list of hazards. Hazard n is the chance of another packet once n have arrived,
so Bernoulli traffic is a single hazard and Poisson traffic is a longer list. Packets that come
at set slots, from `tsra_agent.timetable`, are added to those.
"""

from tsra_agent.stream import STREAM_WORDS, chance, load_stream
from tsra_agent.words import Words, zeros

OFFERED = STREAM_WORDS  # packets from a timetable, for the coming slot
MOST_ARRIVALS = OFFERED + 1
HAZARDS = MOST_ARRIVALS + 1


def create_traffic(seed_words: "list[int]", hazards_q28: "list[int]") -> Words:
    traffic = zeros(HAZARDS + len(hazards_q28))
    load_stream(traffic, seed_words)
    traffic[MOST_ARRIVALS] = len(hazards_q28)
    for index in range(len(hazards_q28)):
        traffic[HAZARDS + index] = hazards_q28[index]
    return traffic


def arrivals(traffic: Words) -> int:
    packets = 1 if chance(traffic, traffic[HAZARDS]) else 0
    if traffic[MOST_ARRIVALS] > 1:
        while 0 < packets < traffic[MOST_ARRIVALS] and chance(traffic, traffic[HAZARDS + packets]):
            packets += 1
    if traffic[OFFERED]:
        packets += traffic[OFFERED]
        traffic[OFFERED] = 0
    return packets
