"""Packs what `read()` returns into as few bits as its ranges allow."""

from tsra_firmware.link import frames, settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def code_of(value: "Any", least: float, step: float, levels: int) -> int:
    """Raises TypeError for what is no number."""
    if value is None or value != value:  # the second is NaN
        return frames.MISSING
    if not isinstance(value, (int, float)) and value is not True and value is not False:
        raise TypeError
    if not step:
        return 2 if value else 1
    if value < least - step / 2:
        return frames.BELOW
    if value > least + levels * step:
        return frames.ABOVE
    level = int((2 * (value - least) + step) // (2 * step))  # whole numbers stay exact
    return frames.ABOVE if level >= levels else frames.FIRST_LEVEL + max(level, 0)


def pack(values: "dict[str, Any]", into: bytearray, first_byte: int) -> str:
    """Return what was wrong with them, if anything. Such a value goes as missing."""
    trouble, bit, left = "", 8 * first_byte, dict(values)
    for name, least, step, levels, bits in settings.VALUES:
        try:
            code = code_of(left.pop(name, None), least, step, levels)
        except TypeError:
            code, trouble = frames.MISSING, name + " is no number"
        for index in range(bits):
            into[bit >> 3] |= (code >> index & 1) << (bit & 7)
            bit += 1
    for name in left:
        trouble = str(name) + " is not in values"
    return trouble


def value_at(level: int, least: float, step: float) -> "Any":
    return least + level * step if step else level == 1
