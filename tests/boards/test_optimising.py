"""The flat build's passes, on random programs that CPython runs before and after."""

import random
import re
from pathlib import Path

import pytest

from modelled.bench import started
from tsra_host.boards.build.flat import flat_program
from tsra_host.boards.build.naming import global_names, name_hash

LOCALS = "abcd"


class Writer:
    """Writes functions that branch, loop, return early, raise, and call those before them."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.functions = []

    def value(self, depth):
        pick = self.random.choice
        if depth == 0:
            return pick([*LOCALS, *LOCALS, "0", "1", "4", "words[1]", "words[a & 3]"])
        forms = ["({} + {})", "({} * {} % 9)", "({} < {})", "({} and {})", "({} or {})"]
        forms += ["({} if {} else {})", "({} < {} < {})", "max({}, {})", "words[{} & 3]", "{}"]
        forms += [f"{name}(words, {{}}, {{}})" for name in self.functions[-2:]] * 2
        return pick(forms).format(*(self.value(self.random.randrange(depth)) for _ in range(3)))

    def block(self, depth, in_loop=False):
        lines = []
        for _ in range(self.random.randint(1, 3)):
            name, value = self.random.choice(LOCALS), self.value(2)
            simple = [f"{name} = {value}", f"{name} += {value}", f"{value}", f"return {value}"]
            simple += [f"words[{self.value(1)} & 3] {op} {value}" for op in ("=", "^=")]
            simple += [f"{name} = {value}", f"a, words[b & 3] = {value}, {name}"]
            simple += ["break", "continue"] * in_loop
            kind = self.random.randrange(9) if depth else 9
            if kind > 4:
                lines.append(self.random.choice(simple))
                continue
            heads = [
                [f"if {value}:"],
                [f"if {value}:", "else:"],
                [f"for {name} in range({value} & 3):"],
                [f"while ticking(words) and {value}:"],
                ["try:", "except ZeroDivisionError:"],
            ][kind]
            for head in heads:
                inner = self.block(depth - 1, in_loop or kind in (2, 3))
                if head == "try:":
                    inner.insert(0, f"{name} = 6 // ({self.value(1)} & 1)")
                lines += [head, *(f" {line}" for line in inner)]
        return lines

    def program(self):
        text = "def ticking(words):\n words[4] += 1\n return words[4] % 3 and words[4] < 40\n"
        for name in ("f", "g", "h", "serve"):
            lines = ["c = a + 1", "d = words[2]", *self.block(self.random.randrange(3))]
            last = self.value(2)
            if self.random.random() < 0.3:
                lines, last = [], re.sub(r"\b[cd]\b", "b", last)
            text += f"def {name}(words, a, b):\n"
            text += "".join(f" {line}\n" for line in [*lines, f"return {last}"])
            self.functions.append(name)
        return text


def results_of(source):
    names, words = {}, [3, 1, 4, 1, 0]
    exec(source, names)
    return [(names["serve"](words, a, b), *words) for a in range(4) for b in range(3)]


def test_random_programs_do_the_same_once_built(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    sources = {f"random_{seed}": Writer(seed).program() for seed in range(30)}
    for module, source in sources.items():
        Path(f"{module}.py").write_text(source)
    for module, source in sources.items():
        assert results_of(flat_program(module, {})) == results_of(source), source


def test_names_are_hashed_as_the_board_does():
    names = ["a", "Z", "Bq", "serve", "__name__"]
    _, repl = started()
    assert repl.run(f"print([hash(name) for name in {names}])") == str([*map(name_hash, names)])


@pytest.mark.parametrize("size", [29, 47])
def test_global_names_have_a_place_each(size):
    names = ["serve", *global_names(size - 1, ["serve"], [size])]
    assert len({name_hash(name) % size for name in names}) == size
