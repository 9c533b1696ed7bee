"""Gathers the definitions that some functions need into one namespace, with constants folded.

In the result, a global goes by its full name, such as `tsra_agent.words.scale`. No local can
clash with that, so later passes may move code freely before names are shortened.
"""

import ast
import copy
from collections.abc import Collection, Mapping

from tsra_emulator.compiler.folding import Folder
from tsra_emulator.compiler.sources import CannotCompile, path_of, stripped
from tsra_emulator.compiler.syntax import copy_of, walk

Definitions = dict[str, ast.stmt]  # by full name; what a value needs comes before it

NOT_LINKABLE = (ast.FunctionDef, ast.ClassDef, ast.Lambda, ast.Global, ast.Import, ast.ImportFrom)


def is_global(name: str) -> bool:
    return "." in name


def locals_of(function: ast.AST) -> list[str]:
    """Return the names that a definition binds, parameters first."""
    names = [node.arg for node in walk(function) if isinstance(node, ast.arg)]
    for node in walk(function):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.append(node.id)
        elif isinstance(node, ast.ExceptHandler) and node.name:
            names.append(node.name)
    return [name for name in dict.fromkeys(names) if not is_global(name)]


class Linker:
    def __init__(
        self,
        stand_ins: Mapping[str, str],
        additions: Mapping[str, str] | None = None,
        fixed_words: Mapping[str, int] | None = None,
        imported: Collection[str] = (),
    ) -> None:
        """`stand_ins` names modules to use in place of others.

        `additions` holds source by module, whose names take the place of that module's own.
        `fixed_words` holds words of arrays that never change, by array and index: `queue[5]`.
        What comes from the `imported` modules stays an import, as what has no source does.
        """
        self.definitions: Definitions = {}
        self.fixed_words = fixed_words or {}
        self._stand_ins = stand_ins
        self._imported = imported
        self._additions = additions or {}
        self._modules: dict[str, dict[str, ast.stmt]] = {}
        self._resolved: dict[str, ast.expr] = {}

    def link(self, module: str, name: str) -> str:
        """Add a definition with all that it needs, and return its full name."""
        return ast.unparse(self.resolve(module, name) or ast.Name(name))

    def resolve(self, module: str, name: str) -> ast.expr | None:
        """Return what stands for a module's global: a constant or a full name. None: a builtin."""
        module = self._stand_ins.get(module, module)
        full_name = f"{module}.{name}"
        if full_name not in self._resolved:
            statement = self._bindings(module).get(name)
            if statement is None:
                return None
            self._resolved[full_name] = ast.Name(full_name, ast.Load())  # ends recursion
            self._resolved[full_name] = self._define(module, full_name, statement)
        return copy.copy(self._resolved[full_name])

    def module_named(self, module: str, name: str) -> str | None:
        """Return the source module that a global stands for, if it does."""
        match self._bindings(module).get(name):
            case ast.ImportFrom(module=package, names=[alias]):
                return f"{package}.{alias.name}" if path_of(f"{package}.{alias.name}") else None
            case ast.Import(names=[alias]) if path_of(alias.name):
                return alias.name
        return None

    def _define(self, module: str, full_name: str, statement: ast.stmt) -> ast.expr:
        match statement := copy_of(statement):
            case ast.ImportFrom(module=str(source), names=[alias]) if (
                source not in self._imported and path_of(source)
            ):
                found = self.resolve(source, alias.name)
                if found is None:
                    raise CannotCompile(f"{module} imports {alias.name}, which {source} lacks")
                return found
            case ast.ImportFrom(names=[alias]) | ast.Import(names=[alias]):
                source = getattr(statement, "module", "board")
                full_name = alias.asname = f"{source}.{alias.name}"
            case ast.Assign():
                value: ast.expr = _Resolver(self, module, statement.value).visit(statement.value)
                if isinstance(getattr(value, "value", None), int) or isinstance(value, ast.Name):
                    return value
                statement.value = value
                statement.targets = [ast.Name(full_name, ast.Store())]
            case ast.FunctionDef() if _can_be_linked(statement):
                _Resolver(self, module, statement).generic_visit(statement)
                statement.name = full_name
            case _:
                raise CannotCompile(f"{full_name} is not a plain function or a value")
        self.definitions.setdefault(full_name, statement)
        return ast.Name(full_name, ast.Load())

    def _bindings(self, module: str) -> dict[str, ast.stmt]:
        if module not in self._modules:
            added = _bindings_of(ast.parse(self._additions.get(module, "")), module)
            self._modules[module] = _bindings_of(stripped(module), module) | added
        return self._modules[module]


def _bindings_of(tree: ast.Module, module: str) -> dict[str, ast.stmt]:
    bindings: dict[str, ast.stmt] = {}
    for statement in tree.body:
        match statement:
            case ast.Import() | ast.ImportFrom():
                for alias in statement.names:
                    single = bindings[alias.asname or alias.name] = copy.copy(statement)
                    single.names = [alias]
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                bindings[name] = statement
            case ast.Assign(targets=[ast.Name(id=name)]) if name not in bindings:
                bindings[name] = statement
            case _:
                raise CannotCompile(
                    f"line {statement.lineno} of {module} is not an import, a function or the one"
                    " assignment to a name"
                )
    return bindings


def _can_be_linked(function: ast.FunctionDef) -> bool:
    inner = [node for node in walk(function) if node is not function]
    return not function.decorator_list and not any(isinstance(n, NOT_LINKABLE) for n in inner)


class _Resolver(Folder):
    """Replaces the globals in one definition, and folds the constants among them."""

    def __init__(self, linker: Linker, module: str, definition: ast.AST) -> None:
        self._linker = linker
        self._module = module
        self._locals = locals_of(definition)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._locals:
            return node
        return self._linker.resolve(self._module, node.id) or node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name) and node.value.id not in self._locals:
            module = self._linker.module_named(self._module, node.value.id)
            if module and (found := self._linker.resolve(module, node.attr)):
                return found
        return self.generic_visit(node)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        match node:
            case ast.Subscript(ast.Name(array), ast.Constant(int(index)), ast.Load()):
                value = self._linker.fixed_words.get(f"{array}[{index}]")
                return node if value is None else ast.Constant(value)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        callee = self._linker.definitions.get(ast.unparse(node.func))
        if node.keywords and isinstance(callee, ast.FunctionDef):
            raise CannotCompile(f"{self._module} calls {callee.name} with keywords")
        return node
