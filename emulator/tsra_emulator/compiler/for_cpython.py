"""Rewrites a function over words as one body, with its callees and constants written in.

A process that shares its core wakes with cold caches. Each call and each global is then a miss,
and they cost more than the arithmetic.
"""

import ast
import inspect
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from tsra_emulator.compiler import wide
from tsra_emulator.compiler.inliner import Costs, Inliner
from tsra_emulator.compiler.lifetimes import share_locals
from tsra_emulator.compiler.linker import Linker
from tsra_emulator.compiler.specialising import avoid_multiplying, fix_arguments

COSTS = Costs(math.inf, 50, lambda sizes: 0, math.inf, wants_fewer_functions=False)
WIDE_SCALE = {"tsra_agent.words": f"from {wide.__name__} import wide_scale as scale"}


def inlined(
    function: Callable[..., Any],
    given: Mapping[str, Any],
    fixed_words: Mapping[str, int],
    imported: Collection[str] = (),
) -> Callable[..., Any]:
    """Return a function that does the same, and takes the parameters that are not `given`.

    Those are functions or integers. The rest is as for the `Linker`. Raises CannotCompile.
    """
    module, parameters = function.__module__, list(inspect.signature(function).parameters)
    caller = "".join(
        f"from {value.__module__} import {value.__name__} as given_{name}\n"
        if callable(value)
        else f"given_{name} = {value:d}\n"
        for name, value in given.items()
    )
    taken = ", ".join(name for name in parameters if name not in given)
    passed = ", ".join(f"given_{name}" if name in given else name for name in parameters)
    caller += f"def inlined({taken}): return {function.__name__}({passed})"
    linker = Linker({}, WIDE_SCALE | {module: caller}, fixed_words, imported)
    entry, definitions = linker.link(module, "inlined"), linker.definitions
    fix_arguments(definitions, [entry])
    avoid_multiplying(definitions)
    Inliner(definitions, [entry], COSTS, {}).inline_what_pays()
    for definition in definitions.values():
        if isinstance(definition, ast.FunctionDef):
            share_locals(definition)
    tree = ast.fix_missing_locations(ast.Module(list(definitions.values()), []))
    names: dict[str, Callable[..., Any]] = {}
    exec(compile(tree, "<inlined>", "exec"), names)
    return names[entry]
