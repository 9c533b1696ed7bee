"""Questions about syntax trees, and small edits, that the optimising passes share."""

import ast
import pickle
from collections.abc import Iterator, Mapping
from functools import cache
from typing import TypeVar

Tree = TypeVar("Tree")

# These bind names, or put off their work, in ways that the passes do not follow.
INTRICATE = (ast.comprehension, ast.NamedExpr, ast.Delete, ast.Yield, ast.YieldFrom, ast.Starred)


def walk(tree: ast.AST) -> list[ast.AST]:
    """Do as `ast.walk`, but several times as fast, and leave out contexts and operators."""
    nodes = [tree]
    for node in nodes:
        for field in _branches(node._fields):
            value = getattr(node, field, None)
            if isinstance(value, list):
                nodes += [each for each in value if isinstance(each, ast.AST)]
            elif isinstance(value, ast.AST):
                nodes.append(value)
    return nodes


@cache
def _branches(fields: tuple[str, ...]) -> list[str]:
    return [field for field in fields if field not in ("ctx", "op", "ops", "id", "kind")]


def is_simple(function: ast.AST) -> bool:
    return not any(isinstance(node, INTRICATE) for node in walk(function))


def size_of(tree: ast.AST) -> int:
    return sum(isinstance(node, ast.expr | ast.stmt) for node in walk(tree))


def depth_of(tree: ast.AST) -> int:
    below = max(map(depth_of, ast.iter_child_nodes(tree)), default=0)
    return below + isinstance(tree, ast.expr | ast.stmt)


def names_in(tree: ast.AST) -> list[str]:
    return [node.id for node in walk(tree) if isinstance(node, ast.Name)]


def copy_of(tree: Tree) -> Tree:
    copy: Tree = pickle.loads(pickle.dumps(tree))  # ten times as fast as deepcopy
    return copy


def blocks_in(tree: ast.AST, depth: int = 1) -> Iterator[tuple[list[ast.stmt], int]]:
    """Yield each list of statements, and how many statements enclose it."""
    for field in ("body", "orelse", "finalbody", "handlers"):
        block = getattr(tree, field, None)
        if isinstance(block, list):
            if field != "handlers":
                yield block, depth
            for statement in block:
                yield from blocks_in(statement, depth + 1)


def own_expressions(statement: ast.stmt) -> Iterator[ast.AST]:
    """Yield all the nodes of a statement's expressions, but not those of the blocks inside it."""
    for child in ast.iter_child_nodes(statement):
        if isinstance(child, ast.expr | ast.withitem):
            yield from walk(child)


def replace(tree: ast.AST, old: ast.expr, new: ast.expr) -> None:
    for node in walk(tree):
        for field, value in ast.iter_fields(node):
            if value is old:
                setattr(node, field, new)
                return
            if isinstance(value, list) and old in value:
                value[value.index(old)] = new
                return


def substitute(tree: ast.AST, values: Mapping[str, ast.expr]) -> None:
    """Put a copy of its value in the place of each of these names."""

    class Substitution(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return copy_of(values[node.id]) if node.id in values else node

    Substitution().generic_visit(tree)


def rename(definition: ast.AST, names: Mapping[str, str]) -> None:
    for node in walk(definition):
        match node:
            case ast.Name():
                node.id = names.get(node.id, node.id)
            case ast.arg():
                node.arg = names.get(node.arg, node.arg)
            case ast.ExceptHandler(name=str(name)):
                node.name = names.get(name, name)
            case ast.alias(asname=str(name)):
                node.asname = names.get(name, name)
