"""Finds a scheme by its name."""

import importlib
import inspect
import sys
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, cast

from tsra_emulator.plan import Scheme
from tsra_host.errors import BadInput

SCHEMES = {
    "aloha": "tsra_agent.schemes.aloha",
    "tsra": "tsra_agent.schemes.tsra",
    "hsra": "tsra_agent.schemes.hsra",
    "fsra": "tsra_agent.schemes.fsra",
    "fsqa": "tsra_agent.schemes.fsqa",
    "fair": "tsra_agent.schemes.fair",
    "tsra-dense": "tsra_agent.schemes.tsra_dense",
    "backoff": "tsra_agent.schemes.backoff",
    "bayes": "tsra_agent.schemes.bayes",
    "stack": "tsra_agent.schemes.stack",
    "splitting": "tsra_agent.schemes.splitting",
    "dlma": "tsra_host.schemes.dlma",
    "learn2mac": "tsra_host.schemes.learn2mac",
}


@dataclass(frozen=True)
class ClassScheme:
    """A class as a scheme: an instance is the memory, and its methods take that first anyway."""

    create: type

    def __getattr__(self, name: str) -> Any:
        return getattr(self.create, name)


def is_users_own(name: str) -> bool:
    return ":" in name


def check_allowed(name: str, allowed: Collection[str]) -> None:
    """Importing runs code, so it is not for a record or a remote access point to choose what."""
    if is_users_own(name) and name not in allowed:
        raise BadInput(
            f"the scheme {name!r} is not built in, and importing it runs its code;"
            " if you trust it, name it with --allow-scheme"
        )


def is_integer(scheme: Scheme) -> bool:
    """Return whether the scheme is plain functions over words, which Numba and boards can run."""
    return bool(getattr(scheme, "INTEGER", False))


@cache
def load_scheme(name: str) -> Scheme:
    """Return a scheme from the table, or import a user's own `module:object`."""
    if is_users_own(name):
        return _import_users_scheme(name)
    if name not in SCHEMES:
        raise BadInput(f"there is no scheme {name!r}; use {', '.join(SCHEMES)} or module:object")
    return cast(Scheme, importlib.import_module(SCHEMES[name]))


def _import_users_scheme(name: str) -> Scheme:
    module_name, _, attribute = name.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found: Any = importlib.import_module(module_name)
        found = getattr(found, attribute) if attribute else found
    except Exception as error:  # a user's module can raise anything
        raise BadInput(
            f"cannot load the scheme {name!r} ({type(error).__name__}: {error});"
            " its module must be in the current folder or on PYTHONPATH"
        ) from error
    if inspect.isclass(found) and not hasattr(found, "create"):
        found = ClassScheme(found)
    for part in ("create", "decide", "observe"):
        if not callable(getattr(found, part, None)):
            raise BadInput(f"the scheme {name!r} has no {part}(); see docs/schemes.md")
    return cast(Scheme, found)


def describe_crash(error: BaseException) -> str:
    """Say in one line what a scheme raised, and where."""
    place = error.__traceback__
    while place and place.tb_next:
        place = place.tb_next
    where = f" at {Path(place.tb_frame.f_code.co_filename).name}:{place.tb_lineno}" if place else ""
    return f"{type(error).__name__}{where}: {error}"
