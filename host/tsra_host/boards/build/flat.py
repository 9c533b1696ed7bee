"""Builds for a board with a few kilobytes of heap: only the slot path, under short names.

On the micro:bit a call costs 900 instructions, a function 70 bytes besides its code, and the stack
holds five calls. Against that, the board must still be able to compile what is inlined.
"""

import ast
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from tsra_emulator.compiler.inliner import Costs, Inliner, deepest_calls
from tsra_emulator.compiler.linker import Definitions, Linker, locals_of
from tsra_emulator.compiler.sources import stripped
from tsra_emulator.compiler.specialising import avoid_multiplying, fix_arguments
from tsra_emulator.compiler.syntax import copy_of, size_of
from tsra_host.boards.build.naming import global_names, name_locals, table_sizes
from tsra_host.boards.build.room import (
    FREE_BYTES,
    FUNCTION_NODES,
    MOST_DEPTH,
    heap_to_compile,
    heap_to_hold,
)
from tsra_host.boards.build.sources import LOOP, PORT, Unsupported, as_unsupported, entries_of
from tsra_host.boards.build.squeezing import on_few_lines, squeezed

__all__ = ["flat_program", "flat_source", "roomy_program", "squeezed"]

LAUNCHER = "tsra_firmware.launchers.flat"
SERVE = "serve"  # what the launcher calls

STACK_CALLS = 5
CALLS_LEFT = (4, 3)  # `serve` calls `decide`, and `end_slot`, which calls `observe`
MOST_SCHEME_NAMES = 12  # for which the serial firmware's names are chosen
# A whole program has more to inline, and the text of a long function breaks the free heap up.
PROGRAM_MARGIN_BYTES = 1900
CORE_VALUE_BYTES = 300
# Most schemes use these, and the file system has no room for a copy in each.
SHARED = (("stream", "draw"), ("stream", "chance"), ("deadline_queue", "lead_time"))


class Core(NamedTuple):
    """The serial firmware, which every scheme is added to."""

    definitions: Definitions
    names: dict[str, str]
    scheme_list: str


@as_unsupported()
def flat_source(port: str, scheme_name: str | None) -> str:
    """Return the firmware, or what a scheme adds to it, as paragraphs to compile one by one."""
    core = _core(port)
    if scheme_name is None:
        return _paragraphs(core.definitions, core.names)

    # What was inlined is gone from the core, so a scheme that needs it gets a copy.
    linker = Linker({PORT: port})
    entries = [linker.link(*entry) for entry in entries_of(scheme_name)]
    own = {name: node for name, node in linker.definitions.items() if name not in core.definitions}
    functions = [each for each in core.definitions.values() if isinstance(each, ast.FunctionDef)]
    room_bytes = FREE_BYTES - heap_to_hold(map(size_of, functions)) - CORE_VALUE_BYTES
    fix_arguments(own, entries)
    _optimise(own, dict(zip(entries, CALLS_LEFT, strict=True)), room_bytes, core.definitions)
    names = _with_names_for(own, core.names)
    decide, observe = (names[entry] for entry in entries)
    return _paragraphs(own, names) + f"{names[core.scheme_list]}.extend(({decide},{observe}))\n\n"


@as_unsupported()
def flat_program(
    module: str, additions: Mapping[str, str], fixed_words: Mapping[str, int] | None = None
) -> str:
    """Return a module's `serve` with all that it needs. The rest is as for the `Linker`."""
    linker = Linker({}, additions, fixed_words)
    serve = linker.link(module, SERVE)
    definitions = linker.definitions
    fix_arguments(definitions, [serve])
    _optimise(definitions, {serve: STACK_CALLS}, FREE_BYTES - PROGRAM_MARGIN_BYTES, {})
    return _paragraphs(definitions, _with_names_for(definitions, {serve: SERVE}))


@as_unsupported()
def roomy_program(
    module: str, stand_ins: Mapping[str, str], additions: Mapping[str, str], entry: str = SERVE
) -> str:
    """As `flat_program`, for a board with the heap and the stack to run it as it is written."""
    linker = Linker(stand_ins, additions)
    serve = linker.link(module, entry)
    return _paragraphs(linker.definitions, _with_names_for(linker.definitions, {serve: SERVE}))


@cache
def _core(port: str) -> Core:
    linker = Linker({PORT: port})
    serve = linker.link(LOOP, SERVE)
    scheme_list = linker.link("tsra_firmware.device", "scheme")
    shared = [linker.link(f"tsra_agent.{module}", name) for module, name in SHARED]
    entries = dict.fromkeys([serve, *shared], STACK_CALLS)
    _optimise(linker.definitions, entries, FREE_BYTES, {})
    names = _with_names_for(linker.definitions, {serve: SERVE}, MOST_SCHEME_NAMES)
    return Core(linker.definitions, names, scheme_list)


def _optimise(
    own: Definitions, calls_left: dict[str, int], room_bytes: int, loaded: Definitions
) -> None:
    """`calls_left` holds each entry, and the longest chain of calls that it may start."""
    for entry in calls_left:
        deepest_calls(own | loaded, entry)  # refuses recursion
    avoid_multiplying(own)
    # Schemes must all fit the file system together, so theirs may not grow. Other code may, by as
    # much as leaves the heap no fuller.
    costs = Costs(0 if loaded else FUNCTION_NODES, MOST_DEPTH, heap_to_compile, room_bytes)
    inliner = Inliner(own, calls_left, costs, loaded)
    inliner.inline_what_pays()
    for entry, most_calls in calls_left.items():
        while len(chain := deepest_calls(own | loaded, entry)) > most_calls:
            if not inliner.shorten(chain):
                calls = " > ".join(name.rpartition(".")[2] for name in chain)
                raise Unsupported(
                    f"the calls {calls} nest too deep for the board's stack; merge two of them"
                )


def _with_names_for(
    definitions: Definitions, names: dict[str, str], more_to_come: int = 0
) -> dict[str, str]:
    launcher = stripped(LAUNCHER)
    imported = [node.name for node in ast.walk(launcher) if isinstance(node, ast.alias)]
    present = ["__name__", *imported, *locals_of(launcher), *names.values()]
    unnamed = [name for name in definitions if name not in names]
    count = len(present) + len(unnamed)
    chosen = global_names(len(unnamed), present, table_sizes(count - 1, count + more_to_come))
    return names | dict(zip(unnamed, chosen, strict=True))


def _paragraphs(definitions: Definitions, names: dict[str, str]) -> str:
    functions: list[tuple[int, str]] = []
    values: list[str] = []
    for full_name, linked in definitions.items():
        definition = copy_of(linked)
        name_locals(definition, names, names.values())
        if isinstance(definition, ast.FunctionDef):
            definition.name = names[full_name]
        if isinstance(definition, ast.FunctionDef) and not definition.args.defaults:
            functions.append((size_of(definition), on_few_lines(squeezed(definition))))
        else:
            values.append(squeezed(definition))
    # The largest goes first, while the heap is emptiest.
    ordered = [text for _, text in sorted(functions, reverse=True)]
    return "".join(f"{text}\n" for text in (*ordered, *values))
