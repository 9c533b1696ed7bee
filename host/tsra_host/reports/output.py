"""Writes a report file without ever destroying a file of another kind."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tsra_host.analysis.exports import whole_file
from tsra_host.errors import BadInput


@contextmanager
def output_file(path: Path, signature: bytes) -> Iterator[BinaryIO]:
    """An existing file is replaced only if it is empty or starts with `signature`."""
    try:
        if path.exists():
            if not path.is_file():
                raise BadInput(f"{path} is not a regular file; give a file's name")
            with path.open("rb") as existing:
                if existing.read(len(signature)) not in (b"", signature):
                    raise BadInput(f"{path} exists and is no report of this kind; use another name")
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as file:
            yield file
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from error
