"""Moves functions that have one caller into it. The micro:bit's stack holds only five calls."""

import ast
from collections import Counter
from collections.abc import Collection, Iterator

from tsra_host.boards.build.linker import Definitions, locals_of
from tsra_host.boards.build.sources import Unsupported


def inline(definitions: Definitions, keep: Collection[str], most_nodes: int) -> None:
    """Inline what can be, but for `keep`, while no function grows past `most_nodes`."""
    uses = Counter(
        node.id
        for definition in definitions.values()
        for node in ast.walk(definition)
        if isinstance(node, ast.Name)
    )
    # Callers stand after their callees, so the outer calls, which every path pays for, go first.
    for name in reversed(list(definitions)):
        caller = definitions.get(name)
        while isinstance(caller, ast.FunctionDef):
            for block, index, call in _call_statements(caller):
                callee = definitions.get(ast.unparse(call.func))
                if (
                    isinstance(callee, ast.FunctionDef)
                    and callee is not caller
                    and callee.name not in keep
                    and uses[callee.name] == 1
                    and _fits_in(block[index], call, callee)
                    and _size(caller) + _size(callee) <= most_nodes
                ):
                    block[index : index + 1] = _expanded(block[index], call, callee)
                    del definitions[callee.name]
                    break
            else:
                break


def _size(function: ast.FunctionDef) -> int:
    return sum(isinstance(node, ast.expr | ast.stmt) for node in ast.walk(function))


def _call_statements(function: ast.FunctionDef) -> Iterator[tuple[list[ast.stmt], int, ast.Call]]:
    """Yield each `f()`, `name = f()` and `return f()`, with its place."""
    for node in ast.walk(function):
        for block in (getattr(node, "body", None), getattr(node, "orelse", None)):
            for index, statement in enumerate(block if isinstance(block, list) else []):
                match statement:
                    case (
                        ast.Expr(value=ast.Call() as call)
                        | ast.Return(value=ast.Call() as call)
                        | ast.Assign(targets=[ast.Name()], value=ast.Call() as call)
                    ):
                        assert isinstance(block, list)
                        yield block, index, call


def _fits_in(statement: ast.stmt, call: ast.Call, callee: ast.FunctionDef) -> bool:
    if len(call.args) != len(callee.args.args) or callee.args.vararg or callee.args.kwonlyargs:
        return False
    if any(isinstance(node, ast.Starred | ast.Yield) for node in (*call.args, *ast.walk(callee))):
        return False
    returns = [node for node in ast.walk(callee) if isinstance(node, ast.Return)]
    if isinstance(statement, ast.Expr):
        return not returns
    if isinstance(statement, ast.Return):
        return callee.body[-1] in returns
    return returns == [callee.body[-1]] and returns[0].value is not None


def _expanded(statement: ast.stmt, call: ast.Call, callee: ast.FunctionDef) -> list[ast.stmt]:
    assigned = locals_of(ast.Module(callee.body, []))
    # A number keeps the callee's locals apart from the caller's, and from any global.
    names = {name: f"{id(callee)}{name}" for name in locals_of(callee)}
    prologue: list[ast.stmt] = []
    for parameter, argument in zip(callee.args.args, call.args, strict=True):
        if isinstance(argument, ast.Name) and parameter.arg not in assigned:
            names[parameter.arg] = argument.id
        else:
            prologue.append(ast.Assign([ast.Name(names[parameter.arg], ast.Store())], argument))
    rename(callee, names)
    *body, last = callee.body
    if isinstance(statement, ast.Assign) and isinstance(last, ast.Return) and last.value:
        last = ast.Assign(statement.targets, last.value)
    return [*prologue, *body, last]


def rename(definition: ast.AST, names: dict[str, str]) -> None:
    for node in ast.walk(definition):
        match node:
            case ast.Name():
                node.id = names.get(node.id, node.id)
            case ast.arg():
                node.arg = names.get(node.arg, node.arg)
            case ast.ExceptHandler(name=str(name)):
                node.name = names.get(name, name)
            case ast.alias(asname=str(name)):
                node.asname = names.get(name, name)


def deepest_calls(definitions: Definitions, name: str, callers: tuple[str, ...] = ()) -> list[str]:
    """Return the longest chain of calls that starts with this function."""
    if name in callers:
        raise Unsupported(f"{name} calls itself, and the board's stack is too small for that")
    callees = {
        node.id
        for node in ast.walk(definitions[name])
        if isinstance(node, ast.Name) and isinstance(definitions.get(node.id), ast.FunctionDef)
    }
    chains = [deepest_calls(definitions, callee, (*callers, name)) for callee in sorted(callees)]
    return [name, *max(chains, key=len, default=[])]
