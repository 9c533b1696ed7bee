"""From a file as an editor saved it to a TOML document."""

import re
import tomllib
from pathlib import Path
from typing import Any

from tsra_host.errors import BadInput
from tsra_host.file_kinds import TOML_KINDS, kind_of
from tsra_host.scenario.model import MAX_FILE_BYTES
from tsra_host.scenario.text.encoding import encoding_of
from tsra_host.scenario.text.screening import screen

_LIKELY_FIXES = (
    (r"=\s*[-+]?\d+(,\d{3})+\s*(#|$)", "leave out thousands separators; decimals take a point"),
    (r"=\s*[-+]?\d*,\d", "write a decimal point, not a comma"),
    (r"=\s*[-+]?\.\d", "write a zero before the decimal point"),
    (r"=\s*[\d.]+\s*%", "write a fraction, such as 0.5 for 50%"),
    ("[\u2018\u2019\u201c\u201d]", 'use straight quotes (")'),
    (r'=\s*"[^"]*\\', "write a path with /, or in single quotes"),
    ("\u00a0", "replace the no-break space with a plain one"),
    (r"=\s*(?!true|false)[A-Za-z/]", "put text in quotes"),
    (r"^\s*\[device\]", "write [[device]], with two brackets"),
    (r"^\s*[\w-]+\s*:", "write key = value"),
)


def read_document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            return parse_document(file.read(MAX_FILE_BYTES + 1), str(path))
    except (OSError, BadInput) as error:
        # A mistake in a scenario is explained best by what the parser made of it.
        if path.suffix.lower() != ".toml" and (kind := kind_of(path)) not in (None, *TOML_KINDS):
            raise BadInput(f"{path}: this is not a scenario, but {kind}") from error
        if isinstance(error, OSError):
            raise BadInput(f"{path}: cannot read the scenario: {error.strerror}") from error
        raise


def parse_document(data: bytes, source: str) -> dict[str, Any]:
    if len(data) > MAX_FILE_BYTES:
        raise BadInput(
            f"{source}: a scenario may have at most {MAX_FILE_BYTES >> 20} MB;"
            " use count to describe many devices in one entry"
        )
    try:
        text = data.decode(encoding_of(data), "surrogateescape").lstrip("\ufeff")
        text = re.sub(r"\r+\n?", "\n", text)
        screen(text)
        return tomllib.loads(text)
    except BadInput as error:
        raise BadInput(f"{source}: {error}") from None
    except UnicodeError as error:
        raise BadInput(f"{source}: the text is damaged; save the file as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        raise BadInput(f"{source}: {_explain(str(error), text)}") from error
    except (RecursionError, ValueError) as error:
        raise BadInput(f"{source}: a value is too long or too deeply nested") from error


def _explain(message: str, text: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    if not place:
        return f"not valid TOML: {message}"
    lines = text.rstrip("\n").split("\n")
    number = min(int(place[1] or len(lines)), len(lines))
    line = lines[number - 1].strip()[:100]
    problem = message[: min(place.start(), 100)]
    if problem == "Cannot overwrite a value":
        fix = "the key is given twice; remove one, or start the next device with [[device]]"
    else:
        fixes = (fix for pattern, fix in _LIKELY_FIXES if re.search(pattern, line))
        fix = next(fixes, f"not valid TOML ({problem})")
    return f"line {number}: {line}: {fix}"
