"""What the micro:bit V1 needs to compile and hold functions, as measured on the modelled board."""

from collections.abc import Iterable

# Sizes are in nodes of the syntax tree.
BYTES_PER_NODE = 2.3
FUNCTION_NODES = 30  # what a function takes besides its code
COMPILER_BYTES = 1700  # with some to spare, since the free heap is in pieces
COMPILER_BYTES_PER_NODE = 9
FREE_BYTES = 8400  # once the launcher, the names and their table are there

MOST_DEPTH = 11  # the compiler recurses over the tree, and does not check the stack


def heap_to_hold(sizes: Iterable[int]) -> int:
    return round(sum(size + FUNCTION_NODES for size in sizes) * BYTES_PER_NODE)


def heap_to_compile(sizes: Iterable[int]) -> int:
    """Return the most heap in use while functions are compiled, the largest first."""
    held = most = 0
    for size in sorted(sizes, reverse=True):
        most = max(most, held + COMPILER_BYTES + COMPILER_BYTES_PER_NODE * size)
        held += heap_to_hold([size])
    return most
