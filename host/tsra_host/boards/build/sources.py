"""Which schemes and modules run on a board, and the key by which the board knows them."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from tsra_emulator.compiler.sources import CannotCompile, closure, path_of, text_of
from tsra_host.errors import BadInput
from tsra_host.schemes.table import SCHEMES, is_integer, load_scheme

LOOP = "tsra_firmware.loop"
PORT = "tsra_firmware.port"
CORE_KEY = 1  # the file that the flat launcher loads first

# The keys on boards that the last release flashed. Those schemes' arrays and decisions are fixed.
RELEASED_KEYS = {
    "tsra": 559447037,
    "aloha": 208357194,
    "hsra": 462631908,
    "fsra": 518338977,
    "fsqa": 154494418,
    "timely": 151863832,
    "fair": 315666735,
    "tsra-dense": 684497176,
    "backoff": 816303436,
    "bayes": 424855981,
    "stack": 471579124,
    "splitting": 290405115,
}


class Unsupported(BadInput):
    """Code that cannot be built for this board."""


@contextmanager
def as_unsupported() -> Iterator[None]:
    try:
        yield
    except CannotCompile as error:
        raise Unsupported(str(error)) from error


def integer_schemes() -> list[str]:
    """Return the schemes in the table that boards can run, the project's namesake first."""
    names = [
        name
        for name, module in SCHEMES.items()
        if module.startswith("tsra_agent.") and path_of(module) and is_integer(load_scheme(name))
    ]
    return sorted(names, key=lambda name: name != "tsra")


def entries_of(scheme_name: str) -> list[tuple[str, str]]:
    """Return the module and the name of a scheme's `decide`, and of its `observe`."""
    scheme = load_scheme(scheme_name)
    if not is_integer(scheme):
        raise BadInput(
            f"{scheme_name} runs only on a host; boards run {', '.join(integer_schemes())}"
        )
    if any("." in entry.__qualname__ for entry in (scheme.decide, scheme.observe)):
        raise BadInput(f"for a board, {scheme_name} must be a module of plain functions")
    return [(entry.__module__, entry.__name__) for entry in (scheme.decide, scheme.observe)]


def scheme_key(scheme_name: str) -> int:
    """Return the number by which a board knows a scheme.

    It hashes all the source behind the scheme. The bridge lays out the board's arrays by the
    host's source, so a board with any other must not answer to it.
    """
    modules = closure(LOOP, *(module for module, _ in entries_of(scheme_name)))
    text = scheme_name + "".join(text_of(module) for module in sorted(modules))
    return CORE_KEY + 1 + zlib.crc32(text.encode()) % 10**9
