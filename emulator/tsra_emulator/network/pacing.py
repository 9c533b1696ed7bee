"""Whether a lockstep run should spin or block between slots.

On idle cores, spinning saves the time that a core takes to wake. On busy ones, a process that
offers its core loses it for milliseconds. So the run times both ways, and keeps to the faster.
"""

STINT_S = 0.02
TRIAL_S = 0.004
FEWEST_SLOTS = 3
SPIN_MUST_GAIN = 1.1  # since it costs processor time that blocking leaves to others
TRIAL_COST = 0.02  # the share of a run's time that trying the slower way may lose
SHORTEST_REST_S = 0.1
LONGEST_REST_S = 1.0
LONGEST_REST_SLOTS = 1000


class Pacer:
    def __init__(self) -> None:
        self._spin = False
        self._slot_s = {False: 0.0, True: 0.0}  # as last timed, by whether it spun
        self._began_at = self._ends_at = self._trial_at = 0.0
        self._slots = 0

    def should_spin(self, now: float) -> bool:
        """Call this at the start of each slot."""
        if not self._slots:
            self._began_at, self._ends_at = now, now + TRIAL_S
        elif now >= self._ends_at and self._slots >= FEWEST_SLOTS:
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
            # One stall, as by Ctrl-Z, must not rule a way out for hours.
            longest_s = max(LONGEST_REST_S, LONGEST_REST_SLOTS * self._slot_s[self._spin])
            self._trial_at = now + min(max(SHORTEST_REST_S, lost_s / TRIAL_COST), longest_s)
        elif now >= self._trial_at:
            self._spin, length_s = not self._spin, TRIAL_S
            self._trial_at = now + SHORTEST_REST_S
        self._began_at, self._ends_at, self._slots = now, now + length_s, 0
