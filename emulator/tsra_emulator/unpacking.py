"""Turns a flat function into a generator that holds its arrays' first words in local variables.

Locals lie side by side and need no index, so a process that wakes with cold caches has less to
fetch.
"""

import ast
from collections.abc import Callable, Generator
from typing import Any

from tsra_emulator.flattening import Flat

TEMPLATE = """
result = None
try:
    while True:
        {sent} = yield result
finally:
    pass
"""


def unpacked(flat: Flat, named_words: dict[str, int]) -> Callable[..., Generator[Any, Any, None]]:
    """Return a generator function. It is given the last parameter by `send`, once for each call.

    `named_words` says, for some arrays, how many words at the start are never reached by a computed
    index. Those are out of date in the array until the generator is closed.
    """
    *kept, sent = flat.parameters
    *statements, last = flat.body
    assert isinstance(last, ast.Return) and last.value
    statements.append(ast.Assign([ast.Name("result", ast.Store())], last.value))
    unpacker = _Unpacker(named_words, statements)
    template: Any = ast.parse(TEMPLATE.format(sent=sent)).body
    template[1].body[0].body += unpacker.block(statements)
    template[1].finalbody += unpacker.stores(set(named_words))
    return Flat(kept, [*unpacker.loads(set(named_words)), *template], flat.globals).compiled()


class _Unpacker(ast.NodeTransformer):
    def __init__(self, named_words: dict[str, int], statements: list[ast.stmt]) -> None:
        self._named_words = named_words
        nodes = ast.walk(ast.Module(statements, []))
        self._words = sorted({word for node in nodes if (word := self._word_of(node))})

    def block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        """A statement that hands an array on finds the words in it, and they are read back."""
        out: list[ast.stmt] = []
        for statement in statements:
            if isinstance(statement, ast.If):
                test = statement.test
                if self._handed_on(test):
                    out += self.block([ast.Assign([ast.Name("test", ast.Store())], test)])
                    test = ast.Name("test", ast.Load())
                branches = map(self.block, (statement.body, statement.orelse))
                out.append(ast.If(self.visit(test), *branches))
            elif arrays := self._handed_on(statement):
                out += [*self.stores(arrays), self._sparing(arrays, statement), *self.loads(arrays)]
            else:
                out.append(self.visit(statement))
        return out

    def loads(self, arrays: set[str]) -> list[ast.stmt]:
        return self._for_each_word(arrays, "{0}_{1} = {0}[{1}]")

    def stores(self, arrays: set[str]) -> list[ast.stmt]:
        return self._for_each_word(arrays, "{0}[{1}] = {0}_{1}")

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        if word := self._word_of(node):
            return ast.Name("{}_{}".format(*word), node.ctx)
        return self.generic_visit(node)

    def _sparing(self, arrays: set[str], statement: ast.stmt) -> Any:
        others = {name: count for name, count in self._named_words.items() if name not in arrays}
        return _Unpacker(others, []).visit(statement)

    def _for_each_word(self, arrays: set[str], line: str) -> list[ast.stmt]:
        return ast.parse("\n".join(line.format(*w) for w in self._words if w[0] in arrays)).body

    def _word_of(self, node: ast.AST) -> tuple[str, int] | None:
        match node:
            case ast.Subscript(value=ast.Name(array), slice=ast.Constant(int(index))):
                return (array, index) if index < self._named_words.get(array, 0) else None
        return None

    def _handed_on(self, tree: ast.AST) -> set[str]:
        """Return the arrays that are used other than by an index, as in a call."""
        nodes = list(ast.walk(tree))
        names = [node.id for node in nodes if isinstance(node, ast.Name)]
        indexed = [getattr(n.value, "id", "") for n in nodes if isinstance(n, ast.Subscript)]
        return {array for array in self._named_words if names.count(array) > indexed.count(array)}
