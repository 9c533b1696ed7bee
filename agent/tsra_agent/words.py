"""Arrays of 32-bit words, and the arithmetic that keeps them in MicroPython's small ints.

A small int spans -2**30 to 2**30 - 1. Anything larger allocates, intermediate products included.
"""

from array import array

TYPE_CHECKING = False  # boards have no `typing` module
if TYPE_CHECKING:
    Words = array[int]
else:
    Words = array

ONE_Q16 = 1 << 16
ONE_Q28 = 1 << 28
LOW_28_BITS = ONE_Q28 - 1


def zeros(length: int) -> Words:
    return array("i", (0 for _ in range(length)))


def scale(value: int, rate_q16: int) -> int:
    """Return value * rate, rounded to nearest, for |value| <= 2**28 and a rate below one."""
    high = (value >> 14) * rate_q16
    low = (value & 0x3FFF) * rate_q16
    return (high + (low >> 14) + 2) >> 2


def since(slot: int, earlier: int) -> int:
    """Return the signed difference of two slot numbers, which count modulo 2**28."""
    return (slot - earlier + (1 << 27) & LOW_28_BITS) - (1 << 27)


def count_up(words: Words, counter: int, amount: int) -> None:
    """Add to a two-word counter. One word would overflow after 12 days of 1 ms slots."""
    total = words[counter] + amount
    if total > LOW_28_BITS:
        total -= ONE_Q28
        words[counter + 1] += 1
    words[counter] = total


def read_counter(words: Words, counter: int) -> int:
    """Return a two-word counter's value. It may be a big int, so keep this off the slot path."""
    return (words[counter + 1] << 28) + words[counter]
