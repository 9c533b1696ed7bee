"""Puts a function's body in the place of one call."""

import ast
import itertools
from collections.abc import Callable

from tsra_emulator.compiler.effects import Effect, Effects
from tsra_emulator.compiler.linker import locals_of
from tsra_emulator.compiler.syntax import copy_of, names_in, rename, replace, substitute, walk

_numbers = itertools.count()


def make_locals_unique(function: ast.FunctionDef) -> None:
    """A number keeps them apart from any other function's, and from builtins."""
    number = next(_numbers)
    rename(function, {name: f"{number}_{name}" for name in locals_of(function)})


def expand(
    block: list[ast.stmt], index: int, call: ast.Call, callee: ast.FunctionDef, effects: Effects
) -> bool:
    """Expand a call in a block's statement, if that can be done without changing what it does."""
    statement, callee = block[index], copy_of(callee)
    make_locals_unique(callee)
    parameters = [parameter.arg for parameter in callee.args.args]
    arguments = dict(zip(parameters, call.args, strict=True))
    body = ast.Module(callee.body, [])
    assigned = locals_of(body)
    atoms = {
        name: argument
        for name, argument in arguments.items()
        if isinstance(argument, ast.Name | ast.Constant) and name not in assigned
    }
    others = {name: argument for name, argument in arguments.items() if name not in atoms}

    value = _as_expression(callee.body)
    may_defer = not others or effects.of(call) < Effect.WRITES
    if value and may_defer and all(names_in(value).count(name) <= 1 for name in others):
        holder = ast.Expr(value)
        substitute(holder, arguments)
        replace(statement, call, holder.value)
        return True

    if not effects.may_come_first(call, call, statement):
        return False
    substitute(body, atoms)
    statements = _in_place_of(statement, call, body.body, effects)
    if statements is None:
        return False
    prologue = [_assignment(name, argument) for name, argument in others.items()]
    block[index : index + 1] = prologue + statements or [ast.Pass()]
    return True


def _in_place_of(
    statement: ast.stmt, call: ast.Call, body: list[ast.stmt], effects: Effects
) -> list[ast.stmt] | None:
    match statement:
        case ast.Return(value=value) if value is call:
            return body if _always_returns(body) else [*body, ast.Return(None)]
        case ast.Expr(value=value) if value is call:
            return _without_returns(
                body, lambda result: [ast.Expr(result)] * (effects.of(result) == Effect.WRITES)
            )
        case ast.Assign(targets=[ast.Name(id=name)], value=value) if value is call:
            return _without_returns(body, lambda result: [_assignment(name, result)])
    temporary = f"{next(_numbers)}_result"
    statements = _without_returns(body, lambda result: [_assignment(temporary, result)])
    if statements is None:
        return None
    replace(statement, call, ast.Name(temporary, ast.Load()))
    return [*statements, statement]


def _assignment(name: str, value: ast.expr) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], value)


def _as_expression(body: list[ast.stmt]) -> ast.expr | None:
    """Return the value of a body that only chooses what to return."""
    match body:
        case [ast.Return(value=value), *_]:
            return value
        case [ast.If(test=test, body=taken, orelse=otherwise), *rest]:
            either, other = _as_expression(taken), _as_expression(otherwise or rest)
            return ast.IfExp(test, either, other) if either and other else None
    return None


def _always_returns(body: list[ast.stmt]) -> bool:
    match body:
        case [*_, ast.Return()]:
            return True
        case [*_, ast.If(body=taken, orelse=otherwise)]:
            return _always_returns(taken) and _always_returns(otherwise)
    return False


def _without_returns(
    body: list[ast.stmt], deliver: Callable[[ast.expr], list[ast.stmt]]
) -> list[ast.stmt] | None:
    """Turn early returns into `else`, or give None where that would mean repeating code."""
    for index, statement in enumerate(body):
        if isinstance(statement, ast.Return):
            return body[:index] + deliver(statement.value or ast.Constant(None))
        if any(isinstance(node, ast.Return) for node in walk(statement)):
            if not isinstance(statement, ast.If):
                return None
            branches, rest = (statement.body, statement.orelse), body[index + 1 :]
            if rest and not any(map(_always_returns, branches)):
                return None
            taken, otherwise = (
                _without_returns(branch if _always_returns(branch) else branch + rest, deliver)
                for branch in branches
            )
            if taken is None or otherwise is None:
                return None
            return [*body[:index], ast.If(statement.test, taken or [ast.Pass()], otherwise)]
    return body + deliver(ast.Constant(None))
