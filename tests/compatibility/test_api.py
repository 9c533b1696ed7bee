"""docs/api.md declares the Python API. What it lists exists, with the signature that it gives."""

import inspect
import pkgutil
import re

import pytest

from support import ROOT

PAGE = (ROOT / "docs/api.md").read_text()
DECLARED = [
    (module, *name)
    for module, section in re.findall(r"(?ms)^#+ `([\w.]+)`(.*?)(?=^#|\Z)", PAGE)
    for cell in re.findall(r"(?m)^\| (`.*?) \|", section)
    for name in re.findall(r"`([\w.]+)(\(.*?\))?`", cell)
]
RELEASED = (ROOT / "tests/samples/released-api.txt").read_text().splitlines()


def signature_of(function):
    """As the page writes it: no `self`, no annotations, and a module or a function by its name."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty))
    text = str(inspect.Signature(parameters))
    return re.sub(r"<(?:module|function) '?(?:[\w.]+\.)?([\w<>]+)'? [^>]*>", r"\1", text)


def lookup(module, name):
    owner, _, attribute = name.rpartition(".")
    if module == "tsra_agent.schemes":
        return pkgutil.resolve_name(f"{module}.{name}")
    if owner:
        fields = getattr(pkgutil.resolve_name(f"{module}:{owner}"), "__annotations__", {})
        if attribute in fields:
            return fields[attribute]
    return pkgutil.resolve_name(f"{module}:{name}")


@pytest.mark.parametrize(("module", "name", "signature"), DECLARED)
def test_a_declared_name_has_its_signature(module, name, signature):
    found = lookup(module, name)
    assert signature.replace('"', "'") in ("", signature and signature_of(found))


def test_each_released_signature_is_kept_or_only_extended():
    declared = {f"{module}:{name}": signature for module, name, signature in DECLARED}
    for line in RELEASED:
        name, _, parameters = line.partition("(")
        kept = iter(declared[name].strip("()").split(", "))
        assert all(each in kept for each in parameters[:-1].split(", ") if each), line


def test_the_manual_and_the_examples_import_only_declared_names():
    declared = {f"{module}.{name}" for module, name, _ in DECLARED}
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.py")]
    text = "\n".join(page.read_text() for page in pages)
    used = {
        f"{module}.{name}"
        for module, names in re.findall(r"(?m)^from (tsra_[\w.]+) import (.+)", text)
        for name in names.split(", ")
    }
    used |= set(re.findall(r"\btsra_host\.\w+(?=\()", text))
    assert len(used) > 15 and used - declared == set()
