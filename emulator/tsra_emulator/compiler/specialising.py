"""Fits functions to what is known of their values, so that they take fewer instructions."""

import ast
from collections import Counter, defaultdict
from collections.abc import Collection

from tsra_emulator.compiler.effects import Effect, Effects
from tsra_emulator.compiler.folding import integer_of
from tsra_emulator.compiler.linker import Definitions, locals_of
from tsra_emulator.compiler.syntax import names_in, substitute, walk

ALL_INTEGERS = "tsra_agent."  # in other code, `*` may repeat a string


def fix_arguments(definitions: Definitions, keep: Collection[str]) -> None:
    """Where every call passes the same constant or function, use that and drop the parameter."""
    while _fix_one_argument(definitions, keep):
        pass


def _fix_one_argument(definitions: Definitions, keep: Collection[str]) -> bool:
    uses = Counter(name for definition in definitions.values() for name in names_in(definition))
    calls: dict[str, list[ast.Call]] = defaultdict(list)
    for definition in definitions.values():
        for node in walk(definition):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
                calls[node.func.id].append(node)
    for name, sites in calls.items():
        function = definitions.get(name)
        if not isinstance(function, ast.FunctionDef) or name in keep or len(sites) != uses[name]:
            continue
        parameters = function.args.args
        if function.args.defaults or any(not _passes(site, len(parameters)) for site in sites):
            continue
        for index, parameter in enumerate(parameters):
            value = sites[0].args[index]
            is_function = isinstance(definitions.get(getattr(value, "id", "")), ast.FunctionDef)
            if (
                (is_function or integer_of(value) is not None)
                and all(ast.dump(site.args[index]) == ast.dump(value) for site in sites)
                and parameter.arg not in locals_of(ast.Module(function.body, []))
            ):
                del parameters[index]
                for site in sites:
                    del site.args[index]
                substitute(function, {parameter.arg: value})
                return True
    return False


def _passes(call: ast.Call, count: int) -> bool:
    return len(call.args) == count and not any(isinstance(a, ast.Starred) for a in call.args)


def avoid_multiplying(definitions: Definitions) -> None:
    """The agent multiplies by truth values to spare the engine a branch. Interpreters jump faster.

    The micro:bit even checks each product for overflow by dividing, and has no divide instruction.
    """
    cheapener = _Cheapener(Effects(definitions))
    for name, definition in definitions.items():
        if name.startswith(ALL_INTEGERS):
            cheapener.visit(definition)


class _Cheapener(ast.NodeTransformer):
    def __init__(self, effects: Effects) -> None:
        self._effects = effects

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Mult):
            for factor, other in ((node.left, node.right), (node.right, node.left)):
                number = integer_of(factor) or 0
                if number > 1 and number.bit_count() == 1:
                    return ast.BinOp(other, ast.LShift(), ast.Constant(number.bit_length() - 1))
                if isinstance(factor, ast.Compare) and self._effects.of(node) < Effect.WRITES:
                    return ast.IfExp(factor, other, ast.Constant(0))
        return node
