"""Writes syntax trees as the shortest source."""

import ast
import io
import itertools
import tokenize


def squeezed(tree: ast.AST) -> str:
    """Return the source with one space a level, no blank line, and no space that can go."""
    source = ast.unparse(ast.fix_missing_locations(tree))
    lines, line, depth = [], "", 0
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        depth += (token.type == tokenize.INDENT) - (token.type == tokenize.DEDENT)
        if token.type == tokenize.NEWLINE:
            lines.append(" " * depth + line + "\n")
            line = ""
        elif token.string.strip():
            apart = _is_wordy(line[-1:]) and _is_wordy(token.string[0])
            line += " " * apart + token.string
    return "".join(lines)


def _is_wordy(character: str) -> bool:
    return character.isalnum() or character in ("_", "'", '"')


def on_few_lines(source: str) -> str:
    """Join the lines of a squeezed function, since a board keeps a table of them."""
    lines: list[str] = []
    for (indent, opens), run in itertools.groupby(source.splitlines(), _shape):
        statements = [line.lstrip() for line in run]
        lines += [" " * indent + each for each in (statements if opens else [";".join(statements)])]
    text = ""
    for before, line, after in zip(["", *lines], lines, [*lines[1:], ""], strict=False):
        indent, opens = _shape(line)
        is_whole_block = not opens and _shape(before)[0] < indent > _shape(after)[0]
        text += line.lstrip() if is_whole_block else f"\n{line}"
    return text.lstrip() + "\n"


def _shape(line: str) -> tuple[int, bool]:
    """Return a line's indent, and whether it opens a block."""
    return len(line) - len(line.lstrip()), line.endswith(":")
