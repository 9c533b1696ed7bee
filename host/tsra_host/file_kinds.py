"""Recognises a file that was given to the wrong command, and says where it belongs."""

import codecs
import contextlib
import gzip
import re
import zlib
from pathlib import Path

SNIFFED_BYTES = 1 << 16

SCENARIO = "a scenario; give it to tsra run or tsra simulate"
SWEEP = "a sweep file; give it to tsra sweep"
TOML_KINDS = (SCENARIO, SWEEP)
RECORD = "a run's record; give it to tsra report or tsra replay"
SWEEP_RESULTS = "a sweep's results; read summary.csv there, or give tsra sweep the sweep file"
SERVICE_STORE = "service.sqlite"
_BY_MEMBER = {
    "run.json": RECORD,
    "results.sqlite": SWEEP_RESULTS,
    SERVICE_STORE: "a service's folder; give it to tsra report",
}
_OUTPUT_SUFFIXES = (".json", ".jsonl", ".bin", ".csv", ".sqlite")

_BY_CONTENT = (
    (r"(?m)^[ \t]*\[sweep[].]", SWEEP),
    (r"(?m)^[ \t]*\[\[device\]\]", SCENARIO),
    (
        r"\A(?:.*+\n)?.{0,99}\bsrc\W+dst\b",
        "a k7 file; name it in a scenario, with links = { k7 = ..., gateway = ... }",
    ),
    (
        r'(?im)^(?!#)(?:[^=\n]{0,200}[,;\t])?"?device"?(?:[,;\t]|(?<=[,;\t]device)\r?$)',
        'an arrival log; name it in a scenario, with traffic = "log" and log = ...',
    ),
    (r"(?m)^curve\s+public-key", "a key; give it to --key, --server-key or --allow"),
    (r"(?i)\A\s*<!doctype html", "a web page; open it in a browser"),
    (r"\A:[0-9A-F]{10}", "a firmware image; copy it to the board's drive"),
    (r"\ATSRA[\x01-\x08]", "an agent's checkpoint, which only Agent and boards load"),
    (r"\APK\x03\x04", "a workbook or a zip file"),
    (r'"master":', "a network's key file; give its scenario, and keep this private"),
    (r'\A\s*\{\s*"', "JSON"),
)
_BY_SUFFIX = {
    ".py": 'Python; run it with python, or name a scheme in it with scheme = "module:object"',
    ".pcap": "a packet capture; open it in Wireshark",
    ".yaml": "YAML",
    ".yml": "YAML",
}


def kind_of(path: Path) -> str | None:
    """Return words to follow "this is", or None for a file of no known kind."""
    with contextlib.suppress(OSError, EOFError, zlib.error):
        if path.is_dir():
            return _kind_of_folder(path)
        if path.is_file():
            if path.suffix in _OUTPUT_SUFFIXES and (whole := _kind_of_folder(path.parent)):
                return f"part of {whole}"
            text = _start_of(path)
            kinds = (kind for pattern, kind in _BY_CONTENT if re.search(pattern, text))
            kind = _BY_SUFFIX.get(path.suffix.lower()) or next(kinds, None)
            return kind or ("a binary file" if "\0" in text else None)
    return None


def _kind_of_folder(folder: Path) -> str | None:
    return next((kind for name, kind in _BY_MEMBER.items() if (folder / name).is_file()), None)


def _start_of(path: Path) -> str:
    with path.open("rb") as file:
        is_gzipped = file.peek().startswith(b"\x1f\x8b")
        data = (gzip.GzipFile(fileobj=file) if is_gzipped else file).read(SNIFFED_BYTES)
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_wide else "utf-8-sig", "replace")
