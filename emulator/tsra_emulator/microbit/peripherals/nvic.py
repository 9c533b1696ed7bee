"""The Cortex-M0's interrupt controller, and its request for a reset."""

from collections.abc import Callable

from tsra_emulator.microbit.peripherals.registers import Registers
from tsra_emulator.microbit.timeline import Timeline

ISER = 0x100
ICER = 0x180
ISPR = 0x200
ICPR = 0x280
IPR = 0x400  # a byte for each interrupt, of which the top two bits count
AIRCR = 0xD0C
SYSRESETREQ = 0x05FA0004  # with the register's key
PRIGROUP = 0x700
THREAD_PRIORITY = 8  # below every interrupt's


class Nvic(Registers):
    REPEATABLE = (ISER, ICER)

    def __init__(self, timeline: Timeline, reset_board: Callable[[], None]) -> None:
        super().__init__(0xE000E000)
        self.timeline = timeline
        self.lines: dict[int, Callable[[], bool]] = {}  # whether a peripheral holds its line up
        self._reset_board = reset_board
        self._enabled = self._pending = 0
        self._active: list[int] = []
        self.on_read = dict.fromkeys((ISER, ICER), lambda: self._enabled)
        self.on_read |= dict.fromkeys((ISPR, ICPR), lambda: self._pending)
        self.on_write = {
            ISER: self._enable,
            ICER: self._disable,
            ISPR: self.pend,
            ICPR: self._clear,
            AIRCR: self._control,
        }

    def reset(self) -> None:
        super().reset()
        self._enabled = self._pending = 0
        self._active.clear()

    def pend(self, interrupts: int) -> None:
        self._pending |= interrupts
        if interrupts & self._enabled:
            self.timeline.pause()

    def most_urgent(self) -> int | None:
        """Return the interrupt that may break into what is running, if there is one."""
        ready = self._pending & self._enabled
        if not ready:
            return None
        chosen, bar = None, self._priority(self._active[-1]) if self._active else THREAD_PRIORITY
        while ready:
            interrupt = (ready & -ready).bit_length() - 1
            ready &= ready - 1
            if self._priority(interrupt) < bar:
                chosen, bar = interrupt, self._priority(interrupt)
        return chosen

    def begin(self, interrupt: int) -> None:
        self._pending &= ~(1 << interrupt)
        self._active.append(interrupt)

    def finish(self) -> None:
        interrupt = self._active.pop()
        if interrupt in self.lines and self.lines[interrupt]():
            self._pending |= 1 << interrupt

    def _priority(self, interrupt: int) -> int:
        return self.values[IPR + (interrupt & ~3)] >> 8 * (interrupt & 3) + 6 & 3

    def _enable(self, interrupts: int) -> None:
        self._enabled |= interrupts
        if interrupts & self._pending:
            self.timeline.pause()

    def _disable(self, interrupts: int) -> None:
        self._enabled &= ~interrupts

    def _clear(self, interrupts: int) -> None:
        """An interrupt whose line is still up stays pending."""
        held = sum(1 << n for n, line in self.lines.items() if interrupts >> n & 1 and line())
        self._pending &= ~interrupts | held

    def _control(self, value: int) -> None:
        if value & ~PRIGROUP == SYSRESETREQ:
            self.timeline.at(self, self.timeline.now, self._reset_board)
