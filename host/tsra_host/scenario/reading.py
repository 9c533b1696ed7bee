"""From a file as an editor saved it to a TOML document."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from tsra_host.errors import BadInput
from tsra_host.scenario.model import MAX_FILE_BYTES

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_LIKELY_FIXES = (
    (r"=\s*[-+]?\d+(,\d{3})+\s*(#|$)", "leave out thousands separators; decimals take a point"),
    (r"=\s*[-+]?\d*,\d", "write a decimal point, not a comma"),
    (r"=\s*[-+]?\.\d", "write a zero before the decimal point"),
    (r"=\s*[\d.]+\s*%", "write a fraction, such as 0.5 for 50%"),
    ("[\u2018\u2019\u201c\u201d]", 'use straight quotes (")'),
    ("\u00a0", "replace the no-break space with a plain one"),
    (r"=\s*(?!true|false)[A-Za-z/]", "put text in quotes"),
    (r"^\s*\[device\]", "write [[device]], with two brackets"),
    (r"^\s*[\w-]+\s*:", "write key = value"),
)


def read_document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path}: cannot read the scenario: {error.strerror}") from error
    return parse_document(data, str(path))


def parse_document(data: bytes, source: str) -> dict[str, Any]:
    if len(data) > MAX_FILE_BYTES:
        raise BadInput(
            f"{source}: a scenario may have at most {MAX_FILE_BYTES >> 20} MB;"
            " use count to describe many devices in one entry"
        )
    text = re.sub(r"\r+\n?", "\n", _decode(data, source))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise BadInput(f"{source}: {_explain(str(error), text)}") from error
    except (RecursionError, ValueError) as error:
        raise BadInput(f"{source}: a value is too long or too deeply nested") from error


def _decode(data: bytes, source: str) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadInput(f"{source}: line {line} is not UTF-8; save the file as UTF-8") from error


def _explain(message: str, text: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    if not place:
        return f"not valid TOML: {message}"
    lines = text.rstrip("\n").split("\n")
    number = min(int(place[1] or len(lines)), len(lines))
    line = lines[number - 1].strip()[:100]
    problem = message[: place.start()]
    if problem == "Cannot overwrite a value":
        fix = "the key is given twice; remove one, or start the next device with [[device]]"
    else:
        fixes = (fix for pattern, fix in _LIKELY_FIXES if re.search(pattern, line))
        fix = next(fixes, f"not valid TOML ({problem})")
    return f"line {number}: {line}: {fix}"
