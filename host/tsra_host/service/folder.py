"""Where a scenario's service keeps its store, and whether it is running."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_state_path

from tsra_host.errors import BadInput
from tsra_host.file_kinds import SERVICE_STORE

LOCK_FILE = "service.lock"


def default_folder(scenario: Path, is_modelled: bool) -> Path:
    return scenario.with_suffix(".modelled" if is_modelled else ".service")


@contextlib.contextmanager
def claimed(folder: Path, scenario: Path) -> Iterator[None]:
    """The lock ends with the process, however that ends."""
    if (folder / "run.json").exists() or folder.is_file():
        raise BadInput(f"{folder} is a file or a run's record; give --out a folder of its own")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / LOCK_FILE, mode=0o600).acquire(timeout=1)
    except Timeout:
        raise BadInput(f"another tsra serve is using {folder}; stop that one first") from None
    with lock:
        with contextlib.suppress(OSError):  # `tsra send` then needs the folder's name
            _pointer(scenario).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            _pointer(scenario).write_bytes(os.fsencode(folder.resolve()))
        yield


def is_running(folder: Path) -> bool:
    try:
        if (folder / SERVICE_STORE).is_file():
            with FileLock(folder / LOCK_FILE, mode=0o600).acquire(timeout=0):
                pass
    except Timeout:
        return True
    except PermissionError:
        raise BadInput(f"{folder} is another user's, and only that user may send") from None
    return False


def running_folder(path: Path) -> Path:
    """`path` is a scenario, or a service's folder."""
    folders = [path] if path.is_dir() else [default_folder(path, each) for each in (False, True)]
    with contextlib.suppress(OSError):
        folders.append(Path(os.fsdecode(_pointer(path).read_bytes())))
    running = list({folder.resolve() for folder in folders if is_running(folder)})
    if not running:
        raise BadInput(f"no service of yours is running for {path}; start one with tsra serve")
    if len(running) > 1:
        raise BadInput(
            f"two services run for {path}; name the folder of one: {running[0]}, {running[1]}"
        )
    return running[0]


def _pointer(scenario: Path) -> Path:
    return (
        user_state_path("tsra") / hashlib.sha256(os.fsencode(scenario.resolve())).hexdigest()[:16]
    )
