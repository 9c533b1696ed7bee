"""Makes MicroPython source count the time that it would take on a board."""

import ast
from functools import lru_cache

# Each name, constant, operator and call. The micro:bit V2's model takes about 10 us, at half a
# Pico's clock.
US_PER_NODE = 5
UNCOUNTED = (ast.expr_context, ast.operator, ast.unaryop, ast.cmpop, ast.boolop)
# The board lets the others catch up now and then, or a program that hangs would stop time.
CATCH_UP = ast.parse("if _spent[0] > 50000: _catch_up()").body


@lru_cache(maxsize=256)
def metered(source: bytes) -> bytes:
    """What is not Python stays as it is. A blank line follows each top-level statement."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return source
    for node in list(ast.walk(tree)):
        for name in ("body", "orelse", "finalbody"):
            block = getattr(node, name, None)
            if block and isinstance(block, list) and not isinstance(node, ast.Module):
                head = getattr(node, "test", None) if isinstance(node, ast.While) else None
                nodes = sum(map(_own_nodes, block)) + (_own_nodes(head) if head else 2)
                charge = ast.parse(f"_spent[0] += {US_PER_NODE * nodes}").body
                block[:0] = charge + CATCH_UP * isinstance(node, ast.While | ast.For)
    return "".join(f"{_without_blank_lines(statement)}\n" for statement in tree.body).encode()


def _own_nodes(node: ast.AST) -> int:
    """A block pays for all its statements as it begins, but not for the blocks in them."""
    children = ast.iter_child_nodes(node)
    return 1 + sum(_own_nodes(c) for c in children if not isinstance(c, (ast.stmt, *UNCOUNTED)))


def _without_blank_lines(statement: ast.stmt) -> str:
    return "".join(f"{line}\n" for line in ast.unparse(statement).split("\n") if line)
