"""MicroPython's microsecond clock. Its readings are kept in arrays, so here they are plain ints."""

TYPE_CHECKING = False
if TYPE_CHECKING:

    def ticks_us() -> int: ...
    def ticks_add(ticks: int, delta: int, /) -> int: ...
    def ticks_diff(later: int, earlier: int, /) -> int: ...

else:
    from time import ticks_add, ticks_diff, ticks_us

__all__ = ["ticks_add", "ticks_diff", "ticks_us"]
