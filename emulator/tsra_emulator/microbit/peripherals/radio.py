"""RADIO, with MicroPython's packet format: a five-byte address, a length byte and a 16-bit CRC."""

import math
from collections.abc import Callable

from unicorn import Uc

from tsra_emulator.microbit.medium import Fate, Frame, Links, Medium, Tuning
from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import SHORTS, Peripheral
from tsra_emulator.microbit.timeline import CYCLES_PER_US

TASKS_TXEN = 0x000
TASKS_RXEN = 0x004
TASKS_START = 0x008
TASKS_STOP = 0x00C
TASKS_DISABLE = 0x010
TASKS_RSSISTART = 0x014
EVENTS_READY = 0x100
EVENTS_ADDRESS = 0x104
EVENTS_PAYLOAD = 0x108
EVENTS_END = 0x10C
EVENTS_DISABLED = 0x110
EVENTS_RSSIEND = 0x11C
CRCSTATUS = 0x400
PACKETPTR = 0x504
FREQUENCY = 0x508
MODE = 0x510
PCNF1 = 0x518  # its low byte is the longest payload
BASE0 = 0x51C
PREFIX0 = 0x524
RSSISAMPLE = 0x548
STATE = 0x550

# The values of STATE.
DISABLED, RXRU, RXIDLE, RX, RXDISABLE = 0, 1, 2, 3, 4
TXRU, TXIDLE, TX, TXDISABLE = 9, 10, 11, 12

# For each event, the bits of SHORTS and the tasks that they trigger.
SHORTCUTS = {
    EVENTS_READY: ((0, TASKS_START),),
    EVENTS_END: ((1, TASKS_DISABLE), (5, TASKS_START)),
    EVENTS_DISABLED: ((2, TASKS_TXEN), (3, TASKS_RXEN)),
}

RAMP_UP_US = 130
TX_DISABLE_US = 4
NOISE_DBM = -100


class Radio(Peripheral):
    def __init__(self, nvic: Nvic, unicorn: Uc, board: object, rssi_us: int) -> None:
        super().__init__(0x40001000, nvic)
        self.medium = Medium(Links())
        self.wakeups = 0  # times that it came on after a rest, not just to turn round
        self._unicorn = unicorn
        self._board = board
        self._rssi_us = rssi_us
        self._cycles_in = dict.fromkeys(range(TXDISABLE + 1), 0)  # by state
        self._state_since = 0
        self._searching_from_us = 0.0
        self._tuning = Tuning()
        self._packet = 0
        self._frame: Frame | None = None  # being sent, or locked on to
        self.add_tasks(
            {
                TASKS_TXEN: lambda: self._ramp_up(TXRU, TXIDLE),
                TASKS_RXEN: lambda: self._ramp_up(RXRU, RXIDLE),
                TASKS_START: self._start,
                TASKS_STOP: self._stop,
                TASKS_DISABLE: self._disable,
                TASKS_RSSISTART: self._start_sampling,
            }
        )

    @property
    def on_us(self) -> float:
        """The time so far in any state but DISABLED."""
        return self._time_in(range(RXRU, TXDISABLE + 1))

    @property
    def sending_us(self) -> float:
        """The part of `on_us` with the transmitter on, its ramp-up included."""
        return self._time_in(range(TXRU, TXDISABLE + 1))

    def notice_us(self) -> float:
        """Return the least time from now to the start of a frame from this radio."""
        return 0 if self.values[STATE] >= TXRU else RAMP_UP_US - 1

    def unaffected_us(self) -> float:
        """Return how long after its start another's frame can first show in the registers."""
        return self._tuning.sync_us if self.values[STATE] == RX else math.inf

    def look_out(self) -> None:
        """If listening, wait for the address of the first frame that it may still hear."""
        if self.values[STATE] == RX and self._frame is None:
            frame = self.medium.first_from(self._searching_from_us, self._tuning)
            if frame:
                self._await_address(frame)

    def reset(self) -> None:
        self._abandon_frame()
        self._become(DISABLED)
        super().reset()

    def signal(self, event: int) -> None:
        super().signal(event)
        for bit, task in SHORTCUTS.get(event, ()):
            self.on_write[task](self.values[SHORTS] >> bit & 1)

    def _time_in(self, states: range) -> float:
        cycles = sum(self._cycles_in[state] for state in states)
        if self.values[STATE] in states:
            cycles += self.timeline.now - self._state_since
        return self.timeline.true_us(cycles)

    def _become(self, state: int, event: int | None = None) -> None:
        self._cycles_in[self.values[STATE]] += self.timeline.now - self._state_since
        self.values[STATE], self._state_since = state, self.timeline.now
        if event:
            self.signal(event)

    def _at(self, true_us: float, action: Callable[[], None]) -> None:
        self.timeline.at(self, self.timeline.cycle_at(true_us), action)

    def _become_after(self, delay_us: int, state: int, event: int) -> None:
        cycle = self.timeline.now + delay_us * CYCLES_PER_US
        self.timeline.at(self, cycle, lambda: self._become(state, event))

    def _ramp_up(self, ramping: int, idle: int) -> None:
        if self.values[STATE] == DISABLED:
            rested = self.timeline.now - self._state_since > RAMP_UP_US * CYCLES_PER_US
            self.wakeups += rested
            self._tuning = Tuning(self.values[FREQUENCY], self.values[MODE] & 3)
            self._become(ramping)
            self._become_after(RAMP_UP_US, idle, EVENTS_READY)

    def _start(self) -> None:
        values = self.values
        if values[STATE] not in (RXIDLE, TXIDLE):
            return
        self._packet = values[PACKETPTR]
        self._tuning = self._tuning._replace(address=values[BASE0], group=values[PREFIX0] & 0xFF)
        self.timeline.pause()  # the air must look again at how far each board may run
        if values[STATE] == RXIDLE:
            self._become(RX)
            self._search_from(self.timeline.true_us(self.timeline.now))
        else:
            self._become(TX)
            self._send()

    def _stop(self) -> None:
        if self.values[STATE] in (RX, TX):
            self._abandon_frame()
            self._become(RXIDLE if self.values[STATE] == RX else TXIDLE)

    def _disable(self) -> None:
        self._abandon_frame()
        if self.values[STATE] >= TXRU:
            self._become(TXDISABLE)
            self._become_after(TX_DISABLE_US, DISABLED, EVENTS_DISABLED)
        elif self.values[STATE] == DISABLED:
            self.signal(EVENTS_DISABLED)
        else:
            self._become(DISABLED, EVENTS_DISABLED)

    def _abandon_frame(self) -> None:
        if self._frame and self.values[STATE] == TX:
            self._frame.cut_short = True
        self._frame = None
        self.timeline.cancel(self)

    def _send(self) -> None:
        length = min(self._unicorn.mem_read(self._packet, 1)[0], self.values[PCNF1] & 0xFF)
        payload = bytes(self._unicorn.mem_read(self._packet, 1 + length)[1:])
        start_us = self.timeline.true_us(self.timeline.now)
        end_us = start_us + self._tuning.frame_us(payload)
        self._frame = frame = Frame(self._board, start_us, end_us, payload, self._tuning)

        def address_sent() -> None:
            self.signal(EVENTS_ADDRESS)
            self._at(end_us, lambda: self._end(TXIDLE))

        self._at(start_us + self._tuning.sync_us, address_sent)
        self.medium.carry(frame)

    def _start_sampling(self) -> None:
        """An alarm rings only when every other board has caught up, so no frame is missed."""
        cycle = self.timeline.now + self._rssi_us * CYCLES_PER_US
        self.timeline.at((self, RSSISAMPLE), cycle, self._sample)

    def _sample(self) -> None:
        if self.values[STATE] == RX:
            now_us, frequency = self.timeline.true_us(self.timeline.now), self._tuning.frequency
            self._set_strength(self.medium.loudest_dbm(now_us, frequency, self._board, NOISE_DBM))
            self.signal(EVENTS_RSSIEND)

    def _set_strength(self, dbm: float) -> None:
        self.values[RSSISAMPLE] = round(-dbm) & 0x7F

    def _search_from(self, time_us: float) -> None:
        self._searching_from_us = time_us
        self.look_out()

    def _await_address(self, frame: Frame) -> None:
        self._at(frame.start_us + self._tuning.sync_us, lambda: self._match_address(frame))

    def _match_address(self, frame: Frame) -> None:
        """An address that another frame has hit matches only if it is much the stronger."""
        synced_us = frame.start_us + self._tuning.sync_us
        rivals = [other for other in self.medium.overlapping(frame) if other.start_us < synced_us]
        captor = next(filter(self._captures, [frame, *rivals]), None) if rivals else frame
        if captor and captor is not frame:
            self._await_address(captor)
        elif captor or self.medium.links.hears_collisions:
            self._lock_on(frame)
        else:
            self._search_from(math.nextafter(frame.start_us, math.inf))

    def _captures(self, frame: Frame) -> bool:
        can_be_heard = frame.tuning == self._tuning and frame.start_us >= self._searching_from_us
        others = self.medium.overlapping(frame)
        return can_be_heard and self.medium.links.captures(frame, self._board, others)

    def _lock_on(self, frame: Frame) -> None:
        self._frame = frame
        address_before = self.values[EVENTS_ADDRESS]
        self._set_strength(self.medium.links.rssi_dbm(frame, self._board))
        self.signal(EVENTS_ADDRESS)
        self._at(frame.end_us, lambda: self._receive(frame, address_before))

    def _receive(self, frame: Frame, address_before: int) -> None:
        fate = self.medium.fate(frame, self._board)
        if fate is Fate.UNHEARD:
            # The links judge a frame only at its end, so the event is taken back.
            self.values[EVENTS_ADDRESS] &= address_before
            self._frame = None
            self._search_from(frame.end_us)
            return
        # A payload that is cut to the longest allowed is followed by no CRC of its own.
        payload = frame.payload[: self.values[PCNF1] & 0xFF]
        self._unicorn.mem_write(self._packet, bytes([len(frame.payload)]) + payload)
        self.values[CRCSTATUS] = int(fate is Fate.HEARD and payload == frame.payload)
        self._end(RXIDLE)

    def _end(self, idle: int) -> None:
        self._frame = None
        self.signal(EVENTS_PAYLOAD)
        self._become(idle, EVENTS_END)
