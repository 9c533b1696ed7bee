"""Looks over TOML text before it is parsed.

`tomllib` takes memory with the square of a key's parts, and hundreds of bytes for each table and
for each digit of a number, so a small file could take gigabytes.
"""

import re
from typing import NoReturn

from tsra_host.errors import BadInput
from tsra_host.scenario.text.encoding import UNDECODED

MAX_KEY_PARTS = 8
MAX_WORD_LENGTH = 1000
MAX_DIFFERENT_KEYS = 10_000
MAX_TABLES_AND_LISTS = 1_000_000

_COMMENT_OR_STRING = re.compile(
    r"#[^\n]*+"
    r'|"""(?:[^"\\]++|\\.?|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\[^\n]?)*+"?'
    r"|'[^'\n]*+'?",
    re.DOTALL,
)
_LONG_WORD = re.compile(rf"(?<![\w-])[\w-]{{{MAX_WORD_LENGTH}}}")
_LONG_KEY = re.compile(rf"(?:\.[\w-]++){{{MAX_KEY_PARTS}}}")
_HEADER_OR_KEY = re.compile(r"^\[\[?([\w.-]++)\]\]?$|(?<![\w.-])([\w.-]++)=", re.MULTILINE)


def screen(text: str) -> None:
    outline = _outline(text)
    if found := UNDECODED.search(outline):
        _refuse(found, "is not UTF-8; save the file as UTF-8")
    if found := _LONG_WORD.search(outline):
        _refuse(found, "has a key or a value that is too long; shorten it")
    if found := _LONG_KEY.search(outline):
        _refuse(found, f"has a key of more than {MAX_KEY_PARTS} parts; no key needs so many")
    header, keys = "", set()
    containers = outline.count("{") + outline.count("[")
    for found in _HEADER_OR_KEY.finditer(outline):
        header = found[1] or header
        keys.add((header, found[2]))
        containers += found[0].count(".")
        if len(keys) > MAX_DIFFERENT_KEYS:
            _refuse(found, f"is past {MAX_DIFFERENT_KEYS:,} different keys; this is no scenario")
    if containers > MAX_TABLES_AND_LISTS:
        raise BadInput(f"it has over {MAX_TABLES_AND_LISTS:,} tables and lists; use count")


def _outline(text: str) -> str:
    """Drop comments and spaces, and put a short word in place of each string. Lines stay."""

    def stand_in(found: re.Match[str]) -> str:
        token = found[0]
        if token.startswith("#"):  # in any code page, since nobody reads it
            return ""
        if undecoded := UNDECODED.search(token):
            return "\n" * token.count("\n", 0, undecoded.start()) + undecoded[0]
        return f"{hash(token) & 0xFFFFFF:x}" + "\n" * token.count("\n")

    return _COMMENT_OR_STRING.sub(stand_in, text).replace(" ", "").replace("\t", "")


def _refuse(found: re.Match[str], problem: str) -> NoReturn:
    line = found.string.count("\n", 0, found.start()) + 1
    raise BadInput(f"line {line} {problem}")
