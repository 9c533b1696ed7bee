"""What an expression does besides giving a value, and so when it may be moved."""

import ast
import enum
from collections.abc import Sequence

from tsra_emulator.compiler.linker import Definitions
from tsra_emulator.compiler.syntax import walk

HARMLESS_BUILTINS = ("abs", "bool", "int", "len", "max", "min", "range")


class Effect(enum.IntEnum):
    NONE = 0  # it depends on names alone; linked code never rebinds a global
    READS = 1
    WRITES = 2  # or anything unknown


class Effects:
    def __init__(self, definitions: Definitions) -> None:
        self._functions = {n: d for n, d in definitions.items() if isinstance(d, ast.FunctionDef)}
        self._of_calling = dict.fromkeys(HARMLESS_BUILTINS, Effect.READS)

    def of(self, *trees: ast.AST) -> Effect:
        nodes = (node for tree in trees for node in walk(tree))
        return max(map(self._of_node, nodes), default=Effect.NONE)

    def may_come_first(self, value: ast.expr, place: ast.expr, statement: ast.stmt) -> bool:
        """Return whether a value may as well be worked out before a statement as at this place."""
        earlier = _before(place, _always_evaluated(statement))
        if earlier is None:
            return False
        effects = self.of(value), self.of(*earlier)
        return Effect.NONE in effects or Effect.WRITES not in effects

    def _of_node(self, node: ast.AST) -> Effect:
        match node:
            case ast.Subscript(ctx=ast.Load()) | ast.Attribute(ctx=ast.Load()):
                return Effect.READS
            case ast.Call(func=ast.Name(id=name)):
                if name not in self._of_calling:
                    self._of_calling[name] = Effect.WRITES
                    if name in self._functions:
                        self._of_calling[name] = self.of(self._functions[name])
                return self._of_calling[name]
            case ast.Subscript() | ast.Attribute() | ast.Call() | ast.Raise() | ast.With():
                return Effect.WRITES
        return Effect.NONE


def _always_evaluated(node: ast.AST) -> Sequence[ast.expr]:
    """Return the parts that are worked out exactly once, in their order."""
    match node:
        case ast.Assign(targets=[target], value=value):
            return [value, target]
        case ast.AugAssign(target=target, value=value):
            return [target, value]
        case (
            ast.Assign(value=first)
            | ast.Expr(value=first)
            | ast.Return(value=ast.expr() as first)
            | ast.If(test=first)
            | ast.For(iter=first)
            | ast.IfExp(test=first)
            | ast.BoolOp(values=[first, *_])
        ):
            return [first]
        case ast.Compare(left=left, comparators=[right, *_]):
            return [left, right]
        case ast.BinOp() | ast.UnaryOp() | ast.Subscript() | ast.Call():
            return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    return []


def _before(place: ast.expr, parts: Sequence[ast.expr]) -> list[ast.expr] | None:
    """Return all that is worked out before a place, or None if that is not always reached."""
    for index, part in enumerate(parts):
        within = [] if part is place else _before(place, _always_evaluated(part))
        if within is not None:
            return [*parts[:index], *within]
    return None
