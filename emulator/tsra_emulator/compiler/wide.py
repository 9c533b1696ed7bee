"""Arithmetic for hosts, whose integers need not stay as small as a board's."""


def wide_scale(value: int, rate_q16: int) -> int:
    """Equal `words.scale` in one multiplication, which needs more bits than a small int has."""
    return (value * rate_q16 + 0x8000) >> 16
