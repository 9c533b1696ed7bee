"""Locks the heap so that Ctrl-C, whenever it comes, leaves it unlocked.

Ctrl-C raises between any two bytecodes, tools send it twice, and a prompt with a locked heap hangs
the board. So it is only a byte while the lock changes, and a program ends in two `finally` blocks:
a second Ctrl-C can cut `hold_interrupts` short in the first, but not `unlock` in the second. A
wrapper around the program would take one of the five calls that the stack holds.
"""

from micropython import heap_lock, heap_unlock, kbd_intr

CTRL_C = 3


def hold_interrupts() -> None:
    kbd_intr(-1)


def lock() -> None:
    """Call this and `unlock` with interrupts held. Each lets them through again."""
    heap_lock()
    kbd_intr(CTRL_C)


def unlock() -> None:
    heap_unlock()
    kbd_intr(CTRL_C)
