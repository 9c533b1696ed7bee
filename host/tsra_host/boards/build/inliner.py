"""Chooses which calls to expand.

On the micro:bit a call costs 900 instructions, a function 70 bytes besides its code, and the stack
holds five calls. Against that, the board must still be able to compile what results.
"""

import ast
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import pairwise

from tsra_host.boards.build.effects import Effects
from tsra_host.boards.build.expansion import expand, make_locals_unique
from tsra_host.boards.build.folding import Folder
from tsra_host.boards.build.linker import Definitions
from tsra_host.boards.build.room import MOST_DEPTH, heap_to_compile
from tsra_host.boards.build.sources import Unsupported
from tsra_host.boards.build.syntax import (
    blocks_in,
    copy_of,
    depth_of,
    is_simple,
    names_in,
    own_expressions,
    replace,
    size_of,
)

# These take 2,800 instructions as builtins, which are looked for among the globals first.
BUILTINS = ast.parse(
    "def min(a, b): return b if b < a else a\ndef max(a, b): return b if b > a else a"
)


class Inliner:
    def __init__(
        self, definitions: Definitions, keep: Collection[str], room_bytes: int, loaded: Definitions
    ) -> None:
        """`room_bytes` is the free heap before these are compiled, with `loaded` already there."""
        self._definitions = definitions
        self._keep = keep
        self._room_bytes = room_bytes
        self._effects = Effects(definitions | loaded)
        self._functions = {n: d for n, d in definitions.items() if isinstance(d, ast.FunctionDef)}
        self._uses = {name: Counter(names_in(node)) for name, node in definitions.items()}
        self._sizes = {name: size_of(node) for name, node in self._functions.items()}
        self._simple = [name for name, node in self._functions.items() if is_simple(node)]
        for name in self._simple:
            make_locals_unique(self._functions[name])
            self._tidy(name)

    def inline_what_pays(self, most_growth: int) -> None:
        """`most_growth` is how many nodes it is worth to be rid of one function."""
        # Each saves the same, so the small go first while there is room.
        waiting = [name for name in self._functions if name not in self._keep]
        while waiting:
            name = min(waiting, key=self._sizes.__getitem__)
            waiting.remove(name)
            if self._pays(self._functions[name], most_growth):
                self._inline(self._functions[name], self._callers_of(name))
        for builtin in BUILTINS.body:
            assert isinstance(builtin, ast.FunctionDef)
            for caller in self._callers_of(builtin.name):
                growth = self._uses[caller][builtin.name] * _growth(builtin)
                if self._has_room(self._sizes | {caller: self._sizes[caller] + growth}):
                    self._inline(builtin, [caller])

    def shorten(self, chain: list[str]) -> bool:
        """Remove one call from a chain, whatever it costs in heap. Return False if none can go."""
        links = [(a, b) for a, b in pairwise(chain) if b in self._functions]
        links.sort(key=lambda link: sum(self._sizes[name] for name in link))
        return any(self._inline(self._functions[callee], [caller]) for caller, callee in links)

    def _callers_of(self, name: str) -> list[str]:
        return [caller for caller, uses in self._uses.items() if uses[name]]

    def _pays(self, callee: ast.FunctionDef, most_growth: int) -> bool:
        """It does if every call can go, the code hardly grows, and it can still be compiled."""
        name, growth = callee.name, _growth(callee)
        after = {each: size + self._uses[each][name] * growth for each, size in self._sizes.items()}
        del after[name]
        if sum(after.values()) - sum(self._sizes.values()) > most_growth:
            return False
        return self._has_room(after) and all(
            self._uses[caller][name]
            == sum(self._could_expand(*site, callee) for site in self._sites(caller, callee))
            for caller in self._callers_of(name)
        )

    def _could_expand(
        self, block: list[ast.stmt], index: int, call: ast.Call, callee: ast.FunctionDef
    ) -> bool:
        statement, call = copy_of((block[index], call))
        return expand([statement], 0, call, callee, self._effects)

    def _has_room(self, sizes: dict[str, int]) -> bool:
        already = heap_to_compile(self._sizes.values())
        return heap_to_compile(sizes.values()) <= max(self._room_bytes, already)

    def _inline(self, callee: ast.FunctionDef, callers: list[str]) -> bool:
        name, changed = callee.name, False
        for caller in callers:
            while any(expand(*site, callee, self._effects) for site in self._sites(caller, callee)):
                self._tidy(caller)
                changed = True
        if name in self._functions and name not in self._keep and not self._callers_of(name):
            for table in (self._definitions, self._functions, self._uses, self._sizes):
                del table[name]
        return changed

    def _sites(
        self, caller: str, callee: ast.FunctionDef
    ) -> Iterator[tuple[list[ast.stmt], int, ast.Call]]:
        if caller not in self._simple or not self._uses[caller][callee.name]:
            return
        takes = callee.args
        if takes.vararg or takes.kwarg or takes.kwonlyargs or takes.posonlyargs:
            return
        if not is_simple(callee):
            return
        callee_depth = depth_of(callee) - 1
        for block, depth in blocks_in(self._functions[caller]):
            if depth + callee_depth <= MOST_DEPTH:
                for index, statement in enumerate(block):
                    for node in own_expressions(statement):
                        match node:
                            case ast.Call(func=ast.Name(id=callee.name), keywords=[], args=given):
                                if len(given) == len(takes.args):
                                    yield block, index, node

    def _tidy(self, name: str) -> None:
        function = self._functions[name]
        Folder().generic_visit(function)
        uses = Counter(names_in(function))
        for block, depth in blocks_in(function):
            for index in reversed(range(len(block) - 1)):
                if self._hand_on(block[index], block[index + 1], uses, MOST_DEPTH - depth):
                    del block[index]
        self._uses[name], self._sizes[name] = Counter(names_in(function)), size_of(function)

    def _hand_on(self, first: ast.stmt, second: ast.stmt, uses: Counter[str], depth: int) -> bool:
        """Move `x = value` into the next statement, if that holds the only use of x."""
        match first:
            case ast.Assign(targets=[ast.Name(id=name)], value=value) if uses[name] == 2:
                for node in own_expressions(second):
                    if (
                        isinstance(node, ast.Name)
                        and node.id == name
                        and isinstance(node.ctx, ast.Load)
                        and self._effects.may_come_first(value, node, second)
                    ):
                        replace(second, node, value)
                        if depth_of(second) <= depth:
                            return True
                        replace(second, value, node)
                        break
        return False


def _growth(callee: ast.FunctionDef) -> int:
    """Return about how many nodes a caller gains, when the body takes the place of a call."""
    return size_of(callee) - 4 - len(callee.args.args)


def deepest_calls(definitions: Definitions, name: str, callers: tuple[str, ...] = ()) -> list[str]:
    """Return the longest chain of calls that starts with this function."""
    if name in callers:
        raise Unsupported(f"{name} calls itself, and the board's stack is too small for that")
    names = set(names_in(definitions[name]))
    callees = [each for each in names if isinstance(definitions.get(each), ast.FunctionDef)]
    chains = [deepest_calls(definitions, callee, (*callers, name)) for callee in sorted(callees)]
    return [name, *max(chains, key=len, default=[])]
