"""Builds for a board with a few kilobytes of heap: only the slot path, under short names."""

import ast
import io
import itertools
import string
import tokenize
from collections.abc import Iterator, Mapping

from tsra_host.boards.build.inliner import deepest_calls, inline, rename
from tsra_host.boards.build.linker import Definitions, Linker, locals_of
from tsra_host.boards.build.sources import LOOP, PORT, Unsupported, entries_of

# How large inlining may make a function. A scheme is compiled when less of the heap is left.
MOST_CORE_NODES = 400
MOST_SCHEME_NODES = 170

# The stack holds five calls. `serve` calls `decide`, and `end_slot`, which calls `observe`.
CALLS_LEFT = (4, 3)


def flat_source(port: str, scheme_name: str | None) -> str:
    """Return the firmware, or what a scheme adds to it, as paragraphs to compile one by one."""
    linker = Linker({PORT: port})
    serve = linker.link(LOOP, "serve")
    scheme_list = linker.link("tsra_firmware.device", "scheme")
    core = dict(linker.definitions)
    names = {**dict(zip(core, _short_names(string.ascii_uppercase), strict=False)), serve: "serve"}
    inline(core, [serve], MOST_CORE_NODES)
    if scheme_name is None:
        return _paragraphs(core, names)

    # What was inlined is gone from the core, so a scheme that needs it gets a copy.
    linker = Linker({PORT: port})
    entries = [linker.link(*entry) for entry in entries_of(scheme_name)]
    own = {name: node for name, node in linker.definitions.items() if name not in core}
    free = (name for name in _short_names(string.ascii_uppercase) if name not in names.values())
    names |= {name: next(free) for name in own if name not in names}
    _fit_stack(own, core, entries)
    decide, observe = (names[entry] for entry in entries)
    return _paragraphs(own, names) + f"{names[scheme_list]}.extend(({decide},{observe}))\n\n"


def flat_program(module: str, additions: Mapping[str, str]) -> str:
    """Return a module's `serve` with all that it needs. `additions` are as for the `Linker`."""
    linker = Linker({}, additions)
    serve = linker.link(module, "serve")
    definitions = linker.definitions
    inline(definitions, [serve], MOST_CORE_NODES)
    names = dict(zip(definitions, _short_names(string.ascii_uppercase), strict=False))
    return _paragraphs(definitions, names | {serve: "serve"})


def _fit_stack(own: Definitions, core: Definitions, entries: list[str]) -> None:
    for most_nodes in (MOST_SCHEME_NODES, MOST_CORE_NODES):
        inline(own, entries, most_nodes)
        chains = [deepest_calls(own | core, entry) for entry in entries]
        too_deep = [c for c, calls in zip(chains, CALLS_LEFT, strict=True) if len(c) > calls]
        if not too_deep:
            return
    chain = " > ".join(name.rpartition(".")[2] for name in too_deep[0])
    raise Unsupported(f"the calls {chain} nest too deep for the board's stack; merge two of them")


def _short_names(letters: str) -> Iterator[str]:
    yield from letters
    yield from (f"{letter}{number}" for number in itertools.count() for letter in letters)


def _paragraphs(definitions: Definitions, names: dict[str, str]) -> str:
    functions: list[str] = []
    values: list[str] = []
    for full_name, definition in definitions.items():
        local_names = zip(locals_of(definition), _short_names(string.ascii_lowercase), strict=False)
        rename(definition, names | dict(local_names))
        if isinstance(definition, ast.FunctionDef):
            definition.name = names[full_name]
        plain = isinstance(definition, ast.FunctionDef) and not definition.args.defaults
        (functions if plain else values).append(squeezed(definition))
    # The largest goes first, while the heap is emptiest.
    return "".join(f"{text}\n" for text in (*sorted(functions, key=len, reverse=True), *values))


def squeezed(tree: ast.AST) -> str:
    """Return the source with one space a level, no blank line, and no space that can go."""
    source = ast.unparse(ast.fix_missing_locations(tree))
    lines, line, depth = [], "", 0
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        depth += (token.type == tokenize.INDENT) - (token.type == tokenize.DEDENT)
        if token.type == tokenize.NEWLINE:
            lines.append(" " * depth + line + "\n")
            line = ""
        elif token.string.strip():
            apart = _is_wordy(line[-1:]) and _is_wordy(token.string[0])
            line += " " * apart + token.string
    return "".join(lines)


def _is_wordy(character: str) -> bool:
    return character.isalnum() or character in ("_", "'", '"')
