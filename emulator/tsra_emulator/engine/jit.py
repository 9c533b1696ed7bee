"""What Numba needs to compile the agent's functions without any change to them."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

_registered: set[FunctionType] = set()


def functions_behind(*roots: Any) -> list[FunctionType]:
    """Return the plain functions that the roots reach through their global names."""
    found: dict[FunctionType, None] = {}
    pending = list(roots)
    while pending:
        function = pending.pop()
        if isinstance(function, FunctionType) and function not in found:
            found[function] = None
            pending += _globals_used_by(function)
    return [f for f in found if not f.__module__.startswith(("numba", "numpy"))]


def _globals_used_by(function: FunctionType) -> list[Any]:
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if isinstance(value, ModuleType)]
    return values + [vars(module).get(name) for module in modules for name in names]


def prepare(entry: FunctionType, *callees: Callable[..., Any]) -> FunctionType:
    """Make all that `entry` calls compilable, and name it after the source behind it.

    Numba's cache watches only the entry's own file, but it keeps one file for each qualified name.
    With a fingerprint in the name, a changed agent never meets stale code.
    """
    functions = functions_behind(entry, *callees)
    for function in functions:
        if function is not entry and function not in _registered:
            register_jitable(forceinline=True, error_model="numpy")(function)
            _registered.add(function)
    entry.__qualname__ = f"{entry.__name__}_{fingerprint(functions)}"
    return entry


def fingerprint(functions: list[FunctionType]) -> str:
    """Hash the functions' source files, and the constants that compilation freezes into them."""
    summary = hashlib.sha256()
    for module in sorted({__name__, *(function.__module__ for function in functions)}):
        summary.update(Path(inspect.getfile(sys.modules[module])).read_bytes())
    for function in functions:
        constants = [v for v in _globals_used_by(function) if isinstance(v, int | float | tuple)]
        summary.update(f"{function.__module__}.{function.__name__}{constants}".encode())
    return summary.hexdigest()[:16]


@intrinsic  # type: ignore[untyped-decorator]
def words_at(typing_context: Any, address: Any) -> Any:
    """View memory as 32-bit words. Unlike an array, a pointer has no reference count to update."""
    pointer = types.CPointer(types.int32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(pointer))

    return pointer(types.int64), generate


STEP_ARGUMENTS = 6
STEP_SIGNATURE = types.int64(*[types.int64] * STEP_ARGUMENTS)


@intrinsic  # type: ignore[untyped-decorator]
def call_step(
    typing_context: Any,
    function: Any,
    rows: Any,
    devices: Any,
    feedback: Any,
    phases: Any,
    senders: Any,
    sent: Any,
) -> Any:
    """Call a STEP_SIGNATURE function by address, so that each scheme is compiled on its own."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        pointer_type = ir.FunctionType(word, [word] * STEP_ARGUMENTS).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], pointer_type), arguments[1:])

    return types.int64(types.int64, *STEP_SIGNATURE.args), generate
