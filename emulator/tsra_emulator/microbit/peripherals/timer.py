"""TIMER0 to TIMER2, in timer mode and without shortcuts."""

from functools import partial

from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import Peripheral

BASES = (0x40008000, 0x40009000, 0x4000A000)

TASKS_START = 0x000
TASKS_STOP = 0x004
TASKS_CLEAR = 0x00C
TASKS_CAPTURE = 0x040  # this, EVENTS_COMPARE and CC have a word for each channel
EVENTS_COMPARE = 0x140
BITMODE = 0x508
PRESCALER = 0x510
CC = 0x540

CHANNELS = (0, 4, 8, 12)  # as offsets
MASKS = (0xFFFF, 0xFF, 0xFFFFFF, 0xFFFFFFFF)  # by BITMODE
PRESCALER_AT_RESET = 4

# All accesses of one block happen at its end. But the firmware's `ticks_us` looks for a wrap this
# long after its capture, and is 65,536 too high if one came between. The model keeps that race.
CAPTURE_LEAD_CYCLES = 9


class Timer(Peripheral):
    def __init__(self, base: int, nvic: Nvic) -> None:
        super().__init__(base, nvic)
        self._zero_at: int | None = None  # the cycle at which the count was 0, while it runs
        self._held = 0  # the count, while it does not
        self._matches = {channel: partial(self._match, channel) for channel in CHANNELS}
        self.add_tasks({TASKS_START: self._start, TASKS_STOP: self._stop, TASKS_CLEAR: self._clear})
        for channel in CHANNELS:
            self.add_tasks({TASKS_CAPTURE + channel: partial(self._capture, channel)})
            self.on_write[CC + channel] = partial(self._compare_with, channel)

    def reset(self) -> None:
        super().reset()
        self.values[PRESCALER] = PRESCALER_AT_RESET
        self._zero_at, self._held = None, 0

    def _count(self, cycles_ago: int = 0) -> int:
        """Return the ticks so far, which the counter holds the low bits of."""
        if self._zero_at is None:
            return self._held
        return self.timeline.now - cycles_ago - self._zero_at >> self.values[PRESCALER]

    def _start(self) -> None:
        if self._zero_at is None:
            self._zero_at = self.timeline.now - (self._held << self.values[PRESCALER])
            for channel in CHANNELS:
                self._await_match(channel)

    def _stop(self) -> None:
        self._held, self._zero_at = self._count(), None
        for match in self._matches.values():
            self.timeline.cancel(match)

    def _clear(self) -> None:
        running = self._zero_at is not None
        self._held, self._zero_at = 0, None
        if running:
            self._start()

    def _capture(self, channel: int) -> None:
        if self.timeline.now >= self.timeline.next_alarm:
            for match in self._matches.values():
                self.timeline.ring_if_due(match)
        self._compare_with(channel, max(0, self._count(CAPTURE_LEAD_CYCLES)))

    def _compare_with(self, channel: int, value: int) -> None:
        self.values[CC + channel] = value & MASKS[self.values[BITMODE] & 3]
        self._await_match(channel)

    def _await_match(self, channel: int) -> None:
        """A match comes when the counter steps onto the value, so an equal one waits a round."""
        if self._zero_at is not None:
            values, match, following = self.values, self._matches[channel], self._count() + 1
            count = following + (values[CC + channel] - following & MASKS[values[BITMODE] & 3])
            self.timeline.at(match, self._zero_at + (count << values[PRESCALER]), match)

    def _match(self, channel: int) -> None:
        self.signal(EVENTS_COMPARE + channel)
        self._await_match(channel)
