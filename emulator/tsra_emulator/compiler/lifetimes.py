"""Gives one name to locals that are never needed at the same time, to keep frames small."""

import ast
from collections import defaultdict

from tsra_emulator.compiler.linker import locals_of
from tsra_emulator.compiler.syntax import (
    blocks_in,
    is_simple,
    names_in,
    own_expressions,
    rename,
    walk,
)

Names = frozenset[str]


def share_locals(function: ast.FunctionDef) -> None:
    if not is_simple(function):
        return
    names = locals_of(function)
    clashes = _Clashes()
    parameters = frozenset(node.arg for node in walk(function) if isinstance(node, ast.arg))
    at_entry = clashes.live_before(function.body, frozenset(), frozenset())
    clashes.note(parameters, parameters | at_entry)
    for node in walk(function):
        if isinstance(node, ast.ExceptHandler) and node.name:  # the handler's end deletes it
            clashes.note(frozenset([node.name]), frozenset(names))

    groups: list[list[str]] = []
    for name in names:
        fitting = [group for group in groups if clashes.of[name].isdisjoint(group)]
        # Best is the name that it is copied from or to, since the copy can then go.
        fitting.sort(key=clashes.copies[name].isdisjoint)
        if fitting:
            fitting[0].append(name)
        else:
            groups.append([name])
    rename(function, {name: group[0] for group in groups for name in group})
    for block, _ in blocks_in(function):
        if block:
            block[:] = [each for each in block if not _is_idle(each)] or [ast.Pass()]


def _copied(statement: ast.stmt) -> tuple[str, str] | None:
    match statement:
        case ast.Assign(targets=[ast.Name(id=target)], value=ast.Name(id=source)):
            return target, source
    return None


def _is_idle(statement: ast.stmt) -> bool:
    copy = _copied(statement)
    return copy[0] == copy[1] if copy else isinstance(statement, ast.Pass)


class _Clashes:
    """Walks a function backwards. A name clashes with all that are live when it is set."""

    def __init__(self) -> None:
        self.of: dict[str, set[str]] = defaultdict(set)
        self.copies: dict[str, set[str]] = defaultdict(set)

    def note(self, stored: Names, live: Names) -> None:
        for name in stored:
            self.of[name] |= live
            for other in live:
                self.of[other].add(name)

    def live_before(self, block: list[ast.stmt], live: Names, pinned: Names) -> Names:
        """`pinned` are live throughout, since a jump or an exception may lead to their use."""
        for statement in reversed(block):
            live = self._step(statement, live | pinned, pinned)
        return live | pinned

    def _step(self, statement: ast.stmt, live: Names, pinned: Names) -> Names:
        names = [node for node in own_expressions(statement) if isinstance(node, ast.Name)]
        stored = frozenset(name.id for name in names if isinstance(name.ctx, ast.Store))
        read = frozenset(name.id for name in names if isinstance(name.ctx, ast.Load))
        match statement:
            case ast.If(body=taken, orelse=otherwise):
                branches = (self.live_before(block, live, pinned) for block in (taken, otherwise))
                return read.union(*branches)
            case ast.For() | ast.While():
                # What one turn needs from before it is kept through all turns. MicroPython's
                # `for` over a range may read its variable and its bounds again, too.
                pinned = self.live_before(statement.orelse, live, pinned) | live | read | stored
                pinned |= self.live_before(statement.body, pinned, pinned)
                self.note(stored, pinned)
                self.live_before(statement.body, pinned, pinned)
                return pinned
            case ast.Try() | ast.With():
                ways_out = getattr(statement, "handlers", []) + getattr(statement, "finalbody", [])
                pinned = live.union(read, stored, *map(names_in, ways_out))
                self.note(stored, pinned)
                for way_out in ways_out:
                    self.note(frozenset(locals_of(way_out)), pinned)
                body = statement.body + getattr(statement, "orelse", [])
                before = self.live_before(body, pinned, pinned)
                self.note(stored, before)
                return before
            case ast.AugAssign():
                read |= stored
            case ast.Assign(targets=[ast.Name()]) if copy := _copied(statement):
                self.copies[copy[0]].add(copy[1])
                self.copies[copy[1]].add(copy[0])
            case ast.Assign(targets=[ast.Name()]):
                pass
            case _:
                self.note(stored, read | stored)  # as in `i, a[j] = ...`
        self.note(stored, live)
        return live - stored | read
