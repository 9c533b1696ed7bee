"""Finds a module's source, and strips what only people and type checkers need."""

import ast
import importlib.util
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from tsra_emulator.compiler.syntax import copy_of

BOARD_MODULES = {
    "micropython",
    "microbit",
    "machine",
    "radio",
    "cryptolib",
} | sys.stdlib_module_names


class CannotCompile(Exception):
    """The message names the code, and what about it is beyond the compiler or the board."""


@cache
def path_of(module: str) -> Path | None:
    """Return the source of a module, or None if it is the board's own or does not exist."""
    if module.partition(".")[0] in BOARD_MODULES:
        return None
    try:
        spec = importlib.util.find_spec(module)
    except ImportError:
        return None
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


def is_package(module: str) -> bool:
    path = path_of(module)
    return path is not None and path.name == "__init__.py"


@cache
def text_of(module: str) -> str:
    path = path_of(module)
    if path is None:
        raise CannotCompile(f"the source of {module} cannot be found")
    return path.read_text(encoding="utf-8")


def stripped(module: str) -> ast.Module:
    return copy_of(_stripped_once(module))


@cache
def _stripped_once(module: str) -> ast.Module:
    return strip(ast.parse(text_of(module)))


def strip(tree: ast.Module) -> ast.Module:
    bare: ast.Module = _Stripper().visit(tree)
    return ast.fix_missing_locations(bare)


def closure(*roots: str) -> list[str]:
    """Return the roots with their packages, and all that they import."""
    found: dict[str, None] = {}
    pending = list(roots)
    while pending:
        module = pending.pop()
        if module and module not in found and path_of(module):
            found[module] = None
            pending += [module.rpartition(".")[0], *_imports_of(module)]
    return list(found)


@cache
def _imports_of(module: str) -> list[str]:
    return list(_imported_names(_stripped_once(module)))


def _imported_names(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            if is_package(node.module):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


class _Stripper(ast.NodeTransformer):
    def generic_visit(self, node: ast.AST) -> ast.AST:
        super().generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return ast.Assign([node.target], node.value) if node.value else None

    def visit_Assign(self, node: ast.Assign) -> ast.AST | list[ast.Assign] | None:
        match node:
            case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
                return _one_by_one(targets, values) or node
        return None if ast.unparse(node.targets[0]) in ("TYPE_CHECKING", "__all__") else node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test) == "TYPE_CHECKING" else node


def _one_by_one(targets: list[ast.expr], values: list[ast.expr]) -> list[ast.Assign]:
    """Split `a, b = c, d`, for which small builds of MicroPython allocate a tuple."""
    if len(targets) != len(values) or any(isinstance(e, ast.Starred) for e in targets + values):
        return []
    read = {node.id for value in values for node in ast.walk(value) if isinstance(node, ast.Name)}
    if all(isinstance(target, ast.Name) and target.id not in read for target in targets):
        return [ast.Assign([target], value) for target, value in zip(targets, values, strict=True)]
    return [
        *(ast.Assign([ast.Name(f"_{n}", ast.Store())], value) for n, value in enumerate(values)),
        *(ast.Assign([target], ast.Name(f"_{n}", ast.Load())) for n, target in enumerate(targets)),
    ]
