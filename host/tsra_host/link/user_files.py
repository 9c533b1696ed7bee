"""A user's program and the files that it imports, under names that an uninstall knows."""

import ast
from importlib.util import decode_source
from pathlib import Path

from tsra_host.boards.build.image import Files, compiled, mpy_cross_version
from tsra_host.errors import BadInput
from tsra_host.scenario.model import Device

FIRST_NUMBER = 10
PROGRAM_MODULE = f"_tsra_{FIRST_NUMBER}"
ARGUMENTS = {"read": (), "setup": ("node",), "command": ("name", "value")}


def user_files(device: Device) -> Files:
    """They are checked, and never run on the host."""
    if not device.program:
        if device.values or device.commands:
            raise BadInput(
                f'{device.name} has values or commands, and no program; add program = "FILE.py"'
            )
        return {}
    paths, files = [Path(device.program)], {}
    for number, path in enumerate(paths, FIRST_NUMBER):  # the list grows as imports are found
        tree = _parsed(path)
        if number == FIRST_NUMBER:
            _check_functions(device, tree)
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                node.module = _installed_name(node.module or "", paths)
            for alias in node.names if isinstance(node, ast.Import) else ():
                if (name := _installed_name(alias.name, paths)) != alias.name:
                    alias.name, alias.asname = name, alias.asname or alias.name
        files[f"_tsra_{number}.py"] = ast.unparse(tree).encode() + b"\n"
    return files


def _parsed(path: Path) -> ast.Module:
    try:
        text = decode_source(path.read_bytes())
        tree = ast.parse(text, str(path))
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    except (SyntaxError, ValueError) as error:
        raise BadInput(f"{path} is not Python: {error}") from error
    if mpy_cross_version():
        compiled(path.name, text)  # refuses what only CPython takes
    return tree


def _installed_name(module: str, paths: list[Path]) -> str:
    """A module that is not beside the program, or in `lib` there, must be on the board."""
    top = module.partition(".")[0]
    for folder in (paths[0].parent, paths[0].parent / "lib"):
        if (path := folder / f"{module}.py").is_file():
            paths += [path] * (path not in paths)
            return f"_tsra_{FIRST_NUMBER + paths.index(path)}"
        if top and (folder / top / "__init__.py").is_file():
            raise BadInput(
                f"{paths[0]} needs the package {folder / top}, and only single files are"
                " installed. Move it away from the program, and copy it to the board with mpremote"
            )
    return module


def _check_functions(device: Device, tree: ast.Module) -> None:
    bound = {getattr(node, "id", None) or getattr(node, "name", None) for node in ast.walk(tree)}
    bound |= {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias)}
    wanted = ["read"] * bool(device.values) + ["command"] * bool(device.commands)
    faulty = [name for name in wanted if name not in bound and "*" not in bound]
    for node in tree.body:
        if isinstance(node, ast.FunctionDef) and node.name in ARGUMENTS and not node.args.vararg:
            most = len(node.args.args)
            if not most - len(node.args.defaults) <= len(ARGUMENTS[node.name]) <= most:
                faulty.append(node.name)
    if faulty:
        head = f"def {faulty[0]}({', '.join(ARGUMENTS[faulty[0]])}):"
        raise BadInput(f"{device.program} needs `{head}` for {device.name}")
