"""Whether a lockstep run should spin or block between slots.

On idle cores, spinning saves the time that a core takes to wake. On busy ones, a process that
offers its core loses it for milliseconds. So the run times both ways, and keeps to the faster.
"""

STINT_S = 0.02
TRIAL_S = 0.004
FEWEST_SLOTS = 3
SPIN_MUST_GAIN = 1.1  # since it costs processor time that blocking leaves to others

# A way that was slower rests for so many times what it lost, by how often it has lost in a row.
# One hiccup is soon forgiven, and trying a way that stays slower costs a fiftieth of the run.
RESTS = (1, 7, 50)
LONGEST_REST_S = 1.0  # or this many slots, so that a stall as by Ctrl-Z is forgotten
LONGEST_REST_SLOTS = 1000


class SpinPolicy:
    def __init__(self) -> None:
        self._spin = False
        self._on_trial = True
        self._slot_s = {False: 0.0, True: 0.0}  # as last timed, by whether it spun
        self._losses = {False: 0, True: 0}
        self._began_at = self._stint_ends_at = self._trial_at = 0.0
        self._slots = 0

    def should_spin(self, now: float) -> bool:
        """Call this at the start of each slot."""
        if now >= self._stint_ends_at and self._slots >= FEWEST_SLOTS:
            spun = self._spin
            self._judge_stint(now)
            self._slots = 0
            if self._spin != spun:
                return self._spin  # this slot is not timed, since processes move in it
        if not self._slots:
            self._began_at, self._stint_ends_at = (
                now,
                now + (TRIAL_S if self._on_trial else STINT_S),
            )
        self._slots += 1
        return self._spin

    def _judge_stint(self, now: float) -> None:
        spun = self._spin
        self._slot_s[spun] = (now - self._began_at) / self._slots * (SPIN_MUST_GAIN if spun else 1)
        lost_s = (self._slot_s[spun] - self._slot_s[not spun]) * self._slots
        if lost_s > 0:
            self._spin, self._on_trial = not spun, False
            longest_s = max(LONGEST_REST_S, LONGEST_REST_SLOTS * self._slot_s[not spun])
            self._trial_at = now + min(lost_s * RESTS[self._losses[spun]], longest_s)
            self._losses[spun] = min(self._losses[spun] + 1, len(RESTS) - 1)
        elif self._on_trial:
            self._on_trial, self._trial_at = False, now + STINT_S
        else:
            self._losses[spun] = 0
            if now >= self._trial_at:
                self._spin, self._on_trial = not spun, True
