"""Chooses which calls to expand, by the `Costs` of the machine that is to run the code."""

import ast
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from tsra_emulator.compiler.effects import Effects
from tsra_emulator.compiler.expansion import expand, make_locals_unique
from tsra_emulator.compiler.folding import Folder
from tsra_emulator.compiler.linker import Definitions
from tsra_emulator.compiler.sources import CannotCompile
from tsra_emulator.compiler.syntax import (
    blocks_in,
    copy_of,
    depth_of,
    is_simple,
    names_in,
    own_expressions,
    replace,
    size_of,
)

# These take a micro:bit 2,800 instructions as builtins, which it looks for last.
BUILTINS = ast.parse(
    "def min(a, b): return b if b < a else a\ndef max(a, b): return b if b > a else a"
)


class Costs(NamedTuple):
    """Sizes are in nodes of the syntax tree."""

    most_growth: float  # that it is worth to be rid of one function
    most_depth: int  # of a statement's tree
    heap_to_compile: Callable[[Iterable[int]], int]  # functions of these sizes
    room_bytes: float
    wants_fewer_functions: bool = True  # so either all of a function's calls go, or none


class Inliner:
    def __init__(
        self, definitions: Definitions, keep: Collection[str], costs: Costs, loaded: Definitions
    ) -> None:
        """`loaded` may be called, and is compiled already."""
        self._definitions = definitions
        self._keep = keep
        self._costs = costs
        self._effects = Effects(definitions | loaded)
        self._functions = {n: d for n, d in definitions.items() if isinstance(d, ast.FunctionDef)}
        self._uses = {name: Counter(names_in(node)) for name, node in definitions.items()}
        self._sizes = {name: size_of(node) for name, node in self._functions.items()}
        self._simple = [name for name, node in self._functions.items() if is_simple(node)]
        for name in self._simple:
            make_locals_unique(self._functions[name])
            self._tidy(name)

    def inline_what_pays(self) -> None:
        # Each saves the same, so the small go first while there is room.
        waiting = [name for name in self._functions if name not in self._keep]
        while waiting:
            name = min(waiting, key=self._sizes.__getitem__)
            waiting.remove(name)
            if self._pays(self._functions[name]):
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

    def _pays(self, callee: ast.FunctionDef) -> bool:
        """It does if the code grows little enough, and can still be compiled."""
        name, growth = callee.name, _growth(callee)
        after = {each: size + self._uses[each][name] * growth for each, size in self._sizes.items()}
        del after[name]
        if sum(after.values()) - sum(self._sizes.values()) > self._costs.most_growth:
            return False
        if not self._has_room(after):
            return False
        return not self._costs.wants_fewer_functions or all(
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
        heap_for = self._costs.heap_to_compile
        return heap_for(sizes.values()) <= max(
            self._costs.room_bytes, heap_for(self._sizes.values())
        )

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
            if depth + callee_depth <= self._costs.most_depth:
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
                depth_left = self._costs.most_depth - depth
                if self._hand_on(block[index], block[index + 1], uses, depth_left):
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
        raise CannotCompile(f"{name} calls itself, and the board's stack is too small for that")
    names = set(names_in(definitions[name]))
    callees = [each for each in names if isinstance(definitions.get(each), ast.FunctionDef)]
    chains = [deepest_calls(definitions, callee, (*callers, name)) for callee in sorted(callees)]
    return [name, *max(chains, key=len, default=[])]
