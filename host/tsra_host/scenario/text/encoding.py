"""Text as editors and spreadsheets save it."""

import codecs
import re

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (*range(1250, 1259), 874, 932, 936, 949, 950, 437, 850)

# What the "surrogateescape" handler leaves in place of a byte that is not UTF-8.
UNDECODED = re.compile("[\udc80-\udcff]")


def encoding_of(start: bytes) -> str:
    """Return the encoding of a file with these first bytes. A code page passes for UTF-8."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def code_page_readings(text: str) -> set[str]:
    """Return what text that was read as UTF-8 would say in each Windows code page."""
    data = text.encode("utf-8", "surrogateescape")
    return {data.decode(f"cp{page}", "replace") for page in _CODE_PAGES}
