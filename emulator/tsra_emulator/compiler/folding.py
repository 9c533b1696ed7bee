"""Does arithmetic on constants, which old boards do not, and drops the branches they rule out."""

import ast


class Folder(ast.NodeTransformer):
    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        """A branch that is ruled out is not visited, so the linker leaves out what it uses."""
        node.test = self.visit(node.test)
        if isinstance(node.test, ast.Constant):
            return self._visit_block(node.body if node.test.value else node.orelse) or ast.Pass()
        node.body, node.orelse = self._visit_block(node.body), self._visit_block(node.orelse)
        return node

    def _visit_block(self, block: list[ast.stmt]) -> list[ast.stmt]:
        holder = ast.Module(block, [])
        self.generic_visit(holder)
        return holder.body

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.test, ast.Constant):
            return node.body if node.test.value else node.orelse
        return node

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        """A leading constant settles the result, or can go."""
        first = self.visit(node.values[0])
        settles = isinstance(node.op, ast.Or)
        if isinstance(first, ast.Constant) and bool(first.value) == settles:
            return first
        rest = [self.visit(value) for value in node.values[1:]]
        node.values = rest if isinstance(first, ast.Constant) else [first, *rest]
        return node if node.values[1:] else node.values[0]

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        by_value = not any(isinstance(op, ast.Is | ast.IsNot) for op in node.ops)
        return _folded(node, node.left, *node.comparators) if by_value else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        return _folded(node, node.operand)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Add) and integer_of(node.right) == 0:
            return node.left
        if isinstance(node.op, ast.FloorDiv | ast.Mod) and integer_of(node.right) == 0:
            return node  # it may never run
        if isinstance(node.op, ast.LShift | ast.RShift) and (integer_of(node.right) or 0) < 0:
            return node
        return _folded(node, node.left, node.right)


def integer_of(node: ast.expr) -> int | None:
    return node.value if isinstance(node, ast.Constant) and type(node.value) is int else None


def _folded(node: ast.expr, *operands: ast.expr) -> ast.expr:
    if all(integer_of(operand) is not None for operand in operands):
        code = compile(ast.fix_missing_locations(ast.Expression(node)), "<constant>", "eval")
        return ast.Constant(eval(code))
    return node
