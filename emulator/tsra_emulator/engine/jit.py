"""What Numba needs to compile the agent's functions without any change to them."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from numba import cfunc, types
from numba.extending import overload, register_jitable

from tsra_agent.words import scale
from tsra_emulator.compiler.wide import wide_scale
from tsra_emulator.engine import pointers
from tsra_emulator.engine.pointers import words_at

__all__ = ["compiled", "fingerprint", "functions_behind", "prepare", "words_at"]

OPTIONS = {"forceinline": True, "error_model": "numpy"}
CALLEE_OPTIONS = OPTIONS | {"no_cfunc_wrapper": True}  # a wrapper would be a second copy to compile

_registered: set[FunctionType] = set()


def functions_behind(*roots: Any) -> list[FunctionType]:
    """Return the plain functions that the roots reach through their global and enclosed names."""
    found: dict[FunctionType, None] = {}
    pending = list(roots)
    while pending:
        function = pending.pop()
        if isinstance(function, FunctionType) and function not in found:
            found[function] = None
            pending += _globals_used_by(function) + _enclosed_by(function)
    return [f for f in found if not f.__module__.startswith(("numba", "numpy"))]


def _globals_used_by(function: FunctionType) -> list[Any]:
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if isinstance(value, ModuleType)]
    return values + [vars(module).get(name) for module in modules for name in names]


def _enclosed_by(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def prepare(entry: FunctionType, *callees: Callable[..., Any]) -> FunctionType:
    """Make all that `entry` calls compilable, and name it after the source behind it.

    Numba's cache watches only the entry's own file, but it keeps one file for each qualified name.
    With a fingerprint in the name, a changed agent never meets stale code.
    """
    functions = functions_behind(entry, *callees)
    for function in functions:
        if function is not entry and function not in _registered:
            _register(function)
            _registered.add(function)
    entry.__qualname__ = f"{entry.__name__}_{fingerprint(functions)}"
    return entry


def _register(function: FunctionType) -> None:
    if function is scale:
        overload(scale, CALLEE_OPTIONS, strict=False)(lambda value, rate_q16: wide_scale)
    else:
        register_jitable(**CALLEE_OPTIONS)(function)


def compiled(entry: Any, *callees: Callable[..., Any]) -> Any:
    """Compile a function of 64-bit integers to a C function, which runs without Python's lock."""
    signature = types.int64(*[types.int64] * entry.__code__.co_argcount)
    prepare(entry, *callees)
    try:
        return cfunc(signature, cache=True, **OPTIONS)(entry)
    except (RuntimeError, OSError):  # there is nowhere to keep a cache, or the disk is full
        return cfunc(signature, **OPTIONS)(entry)


def fingerprint(functions: list[FunctionType]) -> str:
    """Hash the functions' source files, and the constants that compilation freezes into them."""
    summary = hashlib.sha256()
    modules = {function.__module__ for function in (wide_scale, *functions)}
    for module in sorted({__name__, pointers.__name__, *modules}):
        summary.update(Path(inspect.getfile(sys.modules[module])).read_bytes())
    for function in functions:
        enclosed = _enclosed_by(function)
        used = _globals_used_by(function) + enclosed
        constants = [value for value in used if isinstance(value, int | float | tuple)]
        # Two closures may enclose the same functions in different roles.
        roles = [at for value in enclosed for at, known in enumerate(functions) if value is known]
        summary.update(f"{function.__module__}.{function.__name__}{constants}{roles}".encode())
    return summary.hexdigest()[:16]
