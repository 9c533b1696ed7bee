"""When things happen in a slot. A device counts from the moment that it reads the beacon.

    gateway  beacon  tells the host                         listens    judges  beacon
    device   listens ends the last slot, decides    waits   sends           listens
                    |<--------------- SEND_US ------------->|<----- TAIL_US ----->|

Every device sends at the same offset, so two that send in one slot do collide.
"""

# From the end of a device's wait until it has read a beacon that it was just in time for.
BEACON_US = 1300
# The frame, a margin, the gateway's judgement and the next beacon.
TAIL_US = 5000
JUDGE_US = 1200
# The gateway samples the signal's strength this long after its own SEND_US. A frame starts 1.0 to
# 2.6 ms after that, by the kinds of board, and lasts 1.25.
SAMPLES_US = (1300, 1900, 2500)
# A frame that cannot start within this of its place might miss the others, or hit the beacon.
LATE_US = 900
# In a longer slot, clocks would drift apart before the frame.
LATEST_SEND_US = 100000
# The gateway's longest line, at 115200 baud.
EARLIEST_SEND_US = 13000

# The receiver is on this long before and after a beacon's time, for the jitter of both boards.
# A V2's beacons move by 465 us, since it does other work inside MicroPython's loop.
GUARD_US = 600
# It gains 2**-12 of the time since the last beacon: 244 ppm, for two clocks of +-100 ppm.
DRIFT_BITS = 12
# For this long after a beacon, drift leaves a frame within 250 us of its place.
COAST_US = 1250000
# A sleeper listens for a beacon at least this often, which keeps its guard under 1.5 ms.
KEEP_IN_STEP_US = 4000000

# After so many missed beacons in a row, a device searches: a slot's listening, then a nap.
MOST_MISSES = 8
NAP_STEP_MS = 20
LONGEST_NAP_MS = 500
# It lives through the slots that it has missed, or after a longer gap starts afresh.
LONGEST_GAP_US = 300000000
RESTART_US = 100000

# A halted micro:bit V1 wakes only at its next system tick.
TICK_MS = 6
