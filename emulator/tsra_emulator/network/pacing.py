"""Whether a lockstep run should spin or block between slots.

On idle cores, spinning saves the time that a core takes to wake. On busy ones, a process that
offers its core loses it for milliseconds. So the run times both ways, and keeps to the faster.
"""

import time

STINT_S = 0.02
TRIAL_S = 0.004
FEWEST_SLOTS = 3
SPIN_MUST_GAIN = 1.1  # since it costs processor time that blocking leaves to others
TRIAL_COST = 0.02  # the share of a run's time that trying the slower way may lose
SHORTEST_REST_S = 0.1


class Pacer:
    def __init__(self) -> None:
        self._spin = False
        self._slot_s = {False: 0.0, True: 0.0}  # as last timed, by whether it spun
        self._began_at = self._ends_at = self._trial_at = time.perf_counter()
        self._slots = 0

    def should_spin(self) -> bool:
        """Call this once in each slot."""
        now = time.perf_counter()
        if now >= self._ends_at and self._slots >= FEWEST_SLOTS:
            self._begin_stint(now)
        self._slots += 1
        return self._spin

    def _begin_stint(self, now: float) -> None:
        slot_s = (now - self._began_at) / self._slots * (SPIN_MUST_GAIN if self._spin else 1)
        self._slot_s[self._spin] = slot_s
        lost_s = (slot_s - self._slot_s[not self._spin]) * self._slots
        length_s = STINT_S
        if lost_s > 0:
            self._spin = not self._spin
            self._trial_at = now + max(SHORTEST_REST_S, lost_s / TRIAL_COST)
        elif now >= self._trial_at:
            self._spin, length_s = not self._spin, TRIAL_S
            self._trial_at = now + SHORTEST_REST_S
        self._began_at, self._ends_at, self._slots = now, now + length_s, 0
