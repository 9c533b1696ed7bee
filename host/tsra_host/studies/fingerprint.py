"""Names a job by everything that decides its result: its inputs and the source that runs it."""

import ast
import hashlib
import importlib.util
import json
import site
import sysconfig
import threading
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from tsra_host.schemes.table import SCHEMES, is_users_own, load_scheme
from tsra_host.studies import jobs

OWN_PACKAGES = ("tsra_agent", "tsra_emulator", "tsra_host")
LIBRARY_FOLDERS = (sysconfig.get_path("stdlib"), *site.getsitepackages())

# A Dask worker has threads, and CPython 3.11's ast.parse fails if two run it at once.
_one_at_a_time = threading.Lock()


def key_of(job: jobs.Job) -> str:
    with _one_at_a_time:
        source = fingerprint(job.schemes)
    inputs = json.dumps([source, job], sort_keys=True)
    return hashlib.sha256(inputs.encode()).hexdigest()[:32]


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
        path = _source_path(module, module.partition(".")[0] in followed)
        if path and module not in sources:
            sources[module], imported = _read(module, path)
            pending += imported
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()


@cache
def _source_path(module: str, even_if_installed: bool) -> Path | None:
    top = module.partition(".")[0]
    if top != module and not _source_path(top, even_if_installed) and not even_if_installed:
        return None  # finding a library's submodule would import the library
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, AttributeError, ValueError):  # a name inside a module, not a module
        return None
    if not spec or not spec.origin or not spec.origin.endswith(".py"):
        return None
    is_library = spec.origin.startswith(LIBRARY_FOLDERS) and not even_if_installed
    return None if is_library else Path(spec.origin)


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
