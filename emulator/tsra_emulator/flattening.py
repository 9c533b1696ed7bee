"""Rewrites a function over words as one body, with its callees and constants written in.

A process that shares its core wakes with cold caches. Each call and each global is then a miss,
and they cost more than the arithmetic. The result is made from the source as it runs, so the rules
are still written once.
"""

import ast
import inspect
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, NamedTuple

from tsra_agent.words import scale
from tsra_emulator.wide import wide_scale

FEWEST_FLATTENED_STEPS = 10_000  # calls that earn back the time that flattening takes
MOST_EXPANSIONS = 200  # later calls stay calls, so that the body stays small

LOOPS = (ast.For, ast.While)
BEYOND_US = (
    *(ast.FunctionDef, ast.Lambda, ast.comprehension, ast.Global, ast.NamedExpr, ast.Yield),
    *(ast.YieldFrom, ast.Try, ast.With, ast.Match, ast.Import, ast.ImportFrom, ast.Starred),
)


class Flat(NamedTuple):
    """A function as a syntax tree, whose only `return` is its last statement."""

    parameters: list[str]
    body: list[ast.stmt]
    globals: dict[str, Any]

    def compiled(self) -> Callable[..., Any]:
        tree: Any = ast.parse(f"def flat({', '.join(self.parameters)}): pass")
        tree.body[0].body = self.body
        exec(compile(ast.fix_missing_locations(tree), "<flattened>", "exec"), self.globals)
        function: Callable[..., Any] = self.globals["flat"]
        return function


@cache
def flattened(function: Callable[..., Any], **fixed: object) -> Callable[..., Any]:
    """Return a function that does the same, and takes the parameters that are not `fixed`."""
    return flatten(function, **fixed).compiled()


def flatten(function: Callable[..., Any], **fixed: object) -> Flat:
    flattener = _Flattener()
    names = list(inspect.signature(function).parameters)
    arguments = [flattener.refer_to(fixed[n]) if n in fixed else _load(n) for n in names]
    call = ast.Call(flattener.refer_to(function), arguments, [])
    body: list[ast.stmt] = []
    body.append(ast.Return(flattener.value(call, body)))
    body = list(map(_Cheapener().visit, body))
    return Flat([name for name in names if name not in fixed], body, flattener.globals)


class _Flattener:
    """A method with `out` appends to it what must run before the expression that it returns."""

    def __init__(self) -> None:
        self.globals: dict[str, Any] = {}
        self._live_names = 0
        self._expansions = 0
        self._callers: list[object] = []

    def refer_to(self, value: object) -> ast.expr:
        if isinstance(value, int):
            return ast.Constant(value)
        if value is scale:
            value = wide_scale
        self.globals[f"global {id(value)}"] = value
        return _load(f"global {id(value)}")

    def value(self, node: ast.expr, out: list[ast.stmt]) -> ast.expr:
        match node:
            case ast.Call(func=ast.Name(name), keywords=[]):
                arguments = self._in_order(node.args, out)
                callee = self.globals.get(name)
                source = _plain_source(callee, len(arguments))
                if not source or callee in self._callers or self._expansions >= MOST_EXPANSIONS:
                    return ast.Call(node.func, arguments, [])
                self._expansions += 1
                self._callers.append(callee)
                result = self._expand(callee, arguments, out)
                self._callers.pop()
                return result
            case ast.BinOp():
                left, right = self._in_order([node.left, node.right], out)
                return ast.BinOp(left, node.op, right)
            case ast.Compare(comparators=[other]):
                left, right = self._in_order([node.left, other], out)
                return ast.Compare(left, node.ops, [right])
            case ast.UnaryOp():
                return ast.UnaryOp(node.op, self.value(node.operand, out))
            case ast.Tuple():
                return ast.Tuple(self._in_order(node.elts, out), ast.Load())
            case ast.IfExp() if _has_call(node):
                name, test = self._new_name(), self.value(node.test, out)
                (taken, either), (otherwise, other) = map(self._apart, (node.body, node.orelse))
                if not taken and not otherwise:
                    return ast.IfExp(test, either, other)
                branches = [*taken, _assign(name, either)], [*otherwise, _assign(name, other)]
                out.append(ast.If(test, *branches))
                return _load(name)
            case ast.BoolOp(values=[first, second, *more]) if _has_call(node):
                name, first = self._new_name(), self.value(first, out)
                steps, rest = self._apart(ast.BoolOp(node.op, [second, *more]) if more else second)
                if not steps:
                    return ast.BoolOp(node.op, [first, rest])
                steps.append(_assign(name, rest))
                branches = (steps, []) if isinstance(node.op, ast.And) else ([ast.Pass()], steps)
                out += [_assign(name, first), ast.If(_load(name), *branches)]
                return _load(name)
        return node

    def _apart(self, node: ast.expr) -> tuple[list[ast.stmt], ast.expr]:
        steps: list[ast.stmt] = []
        return steps, self.value(node, steps)

    def _expand(self, function: Any, arguments: list[ast.expr], out: list[ast.stmt]) -> ast.expr:
        definition: Any = ast.parse(_plain_source(function, len(arguments))).body[0]
        body = ast.Module(definition.body, [])
        nodes = list(ast.walk(body))
        stored = [n.id for n in nodes if isinstance(n, ast.Name) and type(n.ctx) is not ast.Load]
        renamed = {name: self._new_name() for name in dict.fromkeys(stored)}
        given = {}
        for parameter, argument in zip(definition.args.args, arguments, strict=True):
            if parameter.arg in renamed:
                out.append(_assign(renamed[parameter.arg], argument))
            else:
                given[parameter.arg] = self._kept(argument, out)

        def meaning(node: ast.Name) -> ast.expr:
            if node.id in renamed:
                return ast.Name(renamed[node.id], node.ctx)
            if node.id not in given and node.id in function.__globals__:
                return self.refer_to(function.__globals__[node.id])
            return given.get(node.id, node)

        *statements, last = _Substitution(meaning).visit(body).body
        returns = [node for node in nodes if isinstance(node, ast.Return)]
        if not returns:
            out += self._block([*statements, last])
            return ast.Constant(None)
        if returns == [last] and last.value:
            out += self._block(statements)
            return self.value(last.value, out)
        result = self._new_name()
        out += self._block([*statements, last, ast.Return(None)], result)
        return _load(result)

    def _block(self, statements: list[ast.stmt], result: str = "") -> list[ast.stmt]:
        """A `return` becomes an assignment to `result`, and what follows moves into an `else`."""
        out: list[ast.stmt] = []
        live_names = self._live_names
        for at, statement in enumerate(statements):
            self._live_names = live_names
            match statement:
                case ast.Return():
                    value = self.value(statement.value or ast.Constant(None), out)
                    return [*out, _assign(result, value)]
                case ast.If():
                    test = self.value(statement.test, out)
                    rest = statements[at + 1 :] if _has_return(statement) else []
                    body = self._block(statement.body + rest, result) or [ast.Pass()]
                    out.append(ast.If(test, body, self._block(statement.orelse + rest, result)))
                    if rest:
                        return out
                case ast.Assign():
                    out.append(ast.Assign(statement.targets, self.value(statement.value, out)))
                case ast.AugAssign(target=ast.Name()):
                    value = self.value(statement.value, out)
                    out.append(ast.AugAssign(statement.target, statement.op, value))
                case ast.Expr():
                    if _has_call(value := self.value(statement.value, out)):
                        out.append(ast.Expr(value))
                case _:
                    out.append(statement)
        return out

    def _in_order(self, operands: list[ast.expr], out: list[ast.stmt]) -> list[ast.expr]:
        """An operand is worked out before a call to its right can change what it reads."""
        if not operands:
            return []
        first, name = self.value(operands[0], out), self._new_name()
        steps: list[ast.stmt] = []
        rest = self._in_order(operands[1:], steps)
        if steps and not isinstance(first, ast.Name | ast.Constant):
            out.append(_assign(name, first))
            first = _load(name)
        out += steps
        return [first, *rest]

    def _kept(self, value: ast.expr, out: list[ast.stmt]) -> ast.expr:
        if isinstance(value, ast.Name | ast.Constant):
            return value
        name = self._new_name()
        out.append(_assign(name, value))
        return _load(name)

    def _new_name(self) -> str:
        self._live_names += 1
        return f"local {self._live_names}"


class _Cheapener(ast.NodeTransformer):
    """The agent computes with truth values to spare the engine a branch. CPython jumps faster."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        match node.left, node.op, node.right:
            case ast.Constant(), _, ast.Constant():
                code = compile(ast.fix_missing_locations(ast.Expression(node)), "", "eval")
                return ast.Constant(eval(code))
            case left, ast.Add(), ast.Constant(0):
                return left
            case left, ast.Add(), ast.Compare() as truth:
                return ast.BinOp(left, node.op, ast.IfExp(truth, ast.Constant(1), ast.Constant(0)))
            case left, ast.Mult(), ast.Compare() as truth if not _has_call(node):
                return ast.IfExp(truth, left, ast.Constant(0))
        return node


class _Substitution(ast.NodeTransformer):
    def __init__(self, meaning: Callable[[ast.Name], ast.expr]) -> None:
        self._meaning = meaning

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._meaning(node)


def _plain_source(function: object, arguments: int) -> str:
    """Return a function's source if it can be written in at a call with so many arguments."""
    if not isinstance(function, FunctionType) or function.__code__.co_argcount != arguments:
        return ""
    return _source_if_plain(function)


@cache
def _source_if_plain(function: FunctionType) -> str:
    try:
        source = inspect.getsource(function)
        definition = ast.parse(source).body[0]
    except (OSError, SyntaxError):  # it is installed without source, or is nested
        return ""
    if not isinstance(definition, ast.FunctionDef) or definition.decorator_list:
        return ""
    parameters = definition.args
    if parameters.vararg or parameters.kwarg or parameters.kwonlyargs or parameters.posonlyargs:
        return ""
    for node in ast.walk(ast.Module(definition.body, [])):
        if isinstance(node, BEYOND_US) or (isinstance(node, LOOPS) and _has_return(node)):
            return ""
    return source


def _has_call(node: ast.AST) -> bool:
    return any(isinstance(inner, ast.Call) for inner in ast.walk(node))


def _has_return(node: ast.AST) -> bool:
    return any(isinstance(inner, ast.Return) for inner in ast.walk(node))


def _load(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def _assign(name: str, value: ast.expr) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], value)
