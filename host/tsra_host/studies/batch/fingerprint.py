"""Names a job by everything that decides its result: its inputs, its files and the code."""

import ast
import hashlib
import importlib.util
import json
import sysconfig
import threading
from collections.abc import Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from tsra_host.errors import BadInput
from tsra_host.scenario import input_files
from tsra_host.schemes.table import SCHEMES, is_users_own, load_scheme, name_for
from tsra_host.studies.batch import jobs

OWN_PACKAGES = ("tsra_agent", "tsra_emulator", "tsra_host")
STANDARD_LIBRARY = sysconfig.get_path("stdlib")
LIBRARY_FOLDERS = {"site-packages", "dist-packages"}

# A Dask worker has threads, and CPython 3.11's ast.parse fails if two run it at once.
_one_at_a_time = threading.Lock()


class Keys:
    """Reads each log and k7 file once, so that an edit in mid-study changes no key."""

    def __init__(self, occasion: str = "") -> None:
        """A class given as a scheme may have no source, so its keys last for one `occasion`."""
        self._occasion = occasion
        self._digest_of = cache(_digest_of)

    def of(self, job: jobs.Job) -> str:
        inputs = json.dumps([self.sources_of(job), job], sort_keys=True, default=self._as_text)
        for path in input_files(job.document):  # their content counts, and not where they lie
            inputs = inputs.replace(json.dumps(str(path)), "file")
        return hashlib.sha256(inputs.encode()).hexdigest()[:32]

    def sources_of(self, job: jobs.Job) -> list[str]:
        """Return hashes of what a worker finds for itself: the code, then each file."""
        given = (entry.get("scheme", "tsra") for entry in job.document["device"])
        with _one_at_a_time:
            code = fingerprint(tuple(name for name in given if isinstance(name, str)))
        return [code, *map(self._digest_of, input_files(job.document))]

    def _as_text(self, value: object) -> str:
        return f"{name_for(value)} {self._occasion}" if isinstance(value, type) else str(value)


def key_of(job: jobs.Job) -> str:
    return Keys().of(job)


def _digest_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error


@cache
def fingerprint(schemes: tuple[str, ...]) -> str:
    """Hash the modules that the schemes and the engine import, libraries aside."""
    pending = [jobs.__name__]
    for name in schemes:
        load_scheme(name)  # puts a user's folder on the path
        pending.append(name.partition(":")[0] if is_users_own(name) else SCHEMES[name])
    followed = {*OWN_PACKAGES, *(name.partition(".")[0] for name in pending)}
    sources: dict[str, bytes] = {}
    while pending:
        module = pending.pop()
        if module in sources:
            continue
        if path := _source_path(module, module.partition(".")[0] in followed):
            sources[module], imported = _read(module, path)
            pending += imported
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()


@cache
def _source_path(module: str, even_if_installed: bool) -> Path | None:
    spec = _spec_of(module)
    if not spec or not spec.origin or not spec.origin.endswith(".py"):
        return None
    path = Path(spec.origin)
    is_library = path.is_relative_to(STANDARD_LIBRARY) or LIBRARY_FOLDERS & {*path.parts}
    return None if is_library and not even_if_installed else path


@cache
def _spec_of(module: str) -> ModuleSpec | None:
    """Find a module without importing its packages, which `importlib.util.find_spec` would."""
    package, _, name = module.rpartition(".")
    if not package:
        try:
            return importlib.util.find_spec(module)
        except ValueError:  # a script or a notebook
            return None
    parent = _spec_of(package)
    folders = parent.submodule_search_locations if parent else None
    return PathFinder.find_spec(name, list(folders)) if folders else None


@cache
def _read(module: str, path: Path) -> tuple[bytes, list[str]]:
    source = path.read_bytes().replace(b"\r\n", b"\n")
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    return hashlib.sha256(source).digest(), list(_imports(ast.parse(source), package))


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names)
