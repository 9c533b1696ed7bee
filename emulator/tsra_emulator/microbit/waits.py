"""Finds the firmware's busy waits, so that whole turns of them can be counted and not run.

The board ends in the state, and at the cycle, that running them would have given.
"""

from typing import NamedTuple

from unicorn import UC_HOOK_CODE, Uc
from unicorn.arm_const import UC_ARM_REG_R0, UC_ARM_REG_R4, UC_ARM_REG_R5

from tsra_emulator.microbit.cpu import Cpu
from tsra_emulator.microbit.meter import CYCLES, INSTRUCTIONS
from tsra_emulator.microbit.timeline import CYCLES_PER_US, NEVER, Timeline

# The end of the loop behind `time.sleep_us`, on a V1 and on a V2. r0 is the time that it has just
# read, r5 the start and r4 the length: subs r0, r0, r5; cmp r0, r4; blo again; pop {r4-r6, pc}.
WAIT_US_TESTS = bytes.fromhex("401b a042 fad3 70bd"), bytes.fromhex("431b a342 fad3 38bd")

# Handlers read a register a few times with no loop. One that keeps changing memory is doing work.
COMPARED_REPEATS = range(3, 8)


class Wait(NamedTuple):
    """A loop that will turn in the same way until an alarm rings, or until a cycle."""

    cycles: int  # of one turn
    instructions: int
    until: int


ASLEEP = Wait(1, 0, NEVER)


class WaitFinder:
    def __init__(self, cpu: Cpu, timeline: Timeline) -> None:
        self._cpu = cpu
        self._timeline = timeline
        self.found: Wait | None = None
        self.polled = -1  # the register read last, unless anything has happened since
        self._repeats = 0
        self._state: object = None
        self._poll_began = 0, 0
        self._delay_began: tuple[int, int] | None = None
        code = cpu.image()
        for test in WAIT_US_TESTS:
            if code.count(test) == 1:
                address = code.index(test)
                cpu.unicorn.hook_add(UC_HOOK_CODE, self._on_delay_turn, begin=address, end=address)

    def disturb(self) -> None:
        """Forget all: an alarm or an interrupt may have changed what the loop does."""
        self.found = self._delay_began = None
        self.polled = -1

    def on_poll(self, register: int) -> None:
        """A program that reads a register again, in the very same state, is going in a circle."""
        if register != self.polled:
            self.polled, self._repeats, self._state = register, 0, None
            return
        self._repeats += 1
        if self._repeats in COMPARED_REPEATS:
            state = self._cpu.state()
            if state == self._state:
                self._report(self._poll_began, NEVER)
            self._state, self._poll_began = state, self._counts()

    def _on_delay_turn(self, unicorn: Uc, address: int, size: int, _: None) -> None:
        register = self._cpu.register
        elapsed_us = register(UC_ARM_REG_R0) - register(UC_ARM_REG_R5) & 0xFFFFFFFF
        left_us = register(UC_ARM_REG_R4) - elapsed_us
        if self._delay_began and left_us > 0:
            self._report(self._delay_began, self._timeline.now + (left_us - 1) * CYCLES_PER_US)
        self._delay_began = self._counts() if left_us > 0 else None

    def _counts(self) -> tuple[int, int]:
        return self._cpu.meter[CYCLES], self._cpu.meter[INSTRUCTIONS]

    def _report(self, turn_began: tuple[int, int], until: int) -> None:
        cycles, instructions = self._counts()
        self.found = Wait(cycles - turn_began[0], instructions - turn_began[1], until)
        self._timeline.pause()
