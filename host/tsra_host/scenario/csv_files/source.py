"""A text file, perhaps gzipped, whose size is checked before any of it is kept."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple, cast

from tsra_host.errors import BadInput
from tsra_host.scenario.text.encoding import encoding_of

MAX_LINES = 2_000_000
MAX_TEXT_BYTES = 256 << 20
BLOCK_BYTES = 1 << 20
GZIP_MARK = b"\x1f\x8b"
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Source(NamedTuple):
    """Two are equal only if the text is the same, so what was read from one may be cached."""

    path: Path
    encoding: str
    digest: bytes
    ends_in_mid_line: bool

    @contextmanager
    def text(self) -> Iterator[IO[str]]:
        with _opened(self.path) as file:
            yield io.TextIOWrapper(file, self.encoding, "surrogateescape")


def source_at(path: Path) -> Source:
    digest = hashlib.sha1(usedforsecurity=False)
    size, lines, tail = 0, 0, b""
    with _opened(path) as file:
        block = file.read(BLOCK_BYTES)
        if block.startswith(WORKBOOK_MARKS):
            raise BadInput(f"{path}: this is a workbook or a zip file; save the sheet as CSV")
        encoding = encoding_of(block)
        is_json = block.lstrip(b"\0\xef\xbb\xbf\xff\xfe \r\n").startswith((b"[", b"{"))
        while block:
            line_ends = block.count(b"\n") or block.count(b"\r")
            if not line_ends and len(block) == BLOCK_BYTES and not is_json:
                raise BadInput(f"{path}: line {lines + 1:,} is too long for a row of a CSV file")
            size, lines = size + len(block), lines + line_ends
            if lines > MAX_LINES or size > MAX_TEXT_BYTES:
                raise BadInput(
                    f"{path}: a file may hold at most {MAX_LINES:,} lines and"
                    f" {MAX_TEXT_BYTES >> 20} MB of text; cut it to the part that you need"
                )
            digest.update(block)
            tail, block = block[-4:], file.read(BLOCK_BYTES)
    return Source(path, encoding, digest.digest(), not tail.rstrip(b"\0").endswith((b"\n", b"\r")))


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        if path.exists() and not path.is_file():  # a pipe could not be read twice
            raise BadInput(f"{path}: this is not a file; name the CSV file itself")
        with path.open("rb") as file:
            is_gzipped = file.peek().startswith(GZIP_MARK)
            yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if is_gzipped else file
    except (gzip.BadGzipFile, EOFError, zlib.error, UnicodeError) as error:
        raise BadInput(f"{path}: the file is damaged or cut short: {error}") from error
    except FileNotFoundError as error:
        raise BadInput(f"{path}: no such file; a path starts at the scenario's folder") from error
    except OSError as error:
        raise BadInput(f"{path}: cannot read it: {error.strerror}") from error
