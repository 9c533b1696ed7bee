"""Finds a scheme by its name."""

import importlib
import inspect
import itertools
import operator
import sys
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from tsra_emulator.plan import Scheme
from tsra_host.errors import BadInput
from tsra_host.schemes.users import UsersScheme
from tsra_host.schemes.users import describe_crash as describe_crash

SCHEMES = {
    "aloha": "tsra_agent.schemes.aloha",
    "tsra": "tsra_agent.schemes.tsra",
    "hsra": "tsra_agent.schemes.hsra",
    "fsra": "tsra_agent.schemes.fsra",
    "fsqa": "tsra_agent.schemes.fsqa",
    "timely": "tsra_agent.schemes.timely",
    "guided": "tsra_agent.schemes.guided",
    "fair": "tsra_agent.schemes.fair",
    "tsra-dense": "tsra_agent.schemes.tsra_dense",
    "backoff": "tsra_agent.schemes.backoff",
    "bayes": "tsra_agent.schemes.bayes",
    "stack": "tsra_agent.schemes.stack",
    "splitting": "tsra_agent.schemes.splitting",
    "dlma": "tsra_host.schemes.dlma",
    "learn2mac": "tsra_host.schemes.learn2mac",
}
EXTERNAL = "external"  # not in the table, since it decides nothing itself

# Users' classes and modules by name. No import could be sure to find one that was handed over.
_users_objects: dict[str, Any] = {}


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
        found = _users_objects[name] = _users_objects.get(name) or _imported(name)
        if inspect.isclass(found) and not hasattr(found, "create"):
            found = ClassScheme(found)
        return cast(Scheme, UsersScheme(name, found))
    if name == EXTERNAL:
        return cast(Scheme, importlib.import_module("tsra_host.schemes.external"))
    if name not in SCHEMES:
        raise BadInput(f"there is no scheme {name!r}; use {', '.join(SCHEMES)} or module:object")
    return cast(Scheme, importlib.import_module(SCHEMES[name]))


def name_for(scheme: type | ModuleType) -> str:
    """Return a name by which `load_scheme` finds a class or a module, in this process at least."""
    if isinstance(scheme, ModuleType):
        built_in = {module: name for name, module in SCHEMES.items()}
        name = built_in.get(scheme.__name__, f"{scheme.__name__}:")
    else:
        name = f"{scheme.__module__}:{scheme.__qualname__}"
    # A notebook defines a class anew, under its old name, each time that its cell is run.
    versions = (name if number == 1 else f"{name}#{number}" for number in itertools.count(1))
    return next(name for name in versions if _users_objects.setdefault(name, scheme) is scheme)


def _imported(name: str) -> Any:
    module_name, _, attribute = name.partition("#")[0].partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        module = importlib.import_module(module_name)
        return operator.attrgetter(attribute)(module) if attribute else module
    except (Exception, SystemExit) as error:  # a user's module can raise anything
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(
            f"{error.name}."
        ):
            cause = f"{error}; its module must be in the current folder or on PYTHONPATH"
        else:
            cause = describe_crash(error)
        raise BadInput(f"cannot load the scheme {name!r}: {cause}") from error
