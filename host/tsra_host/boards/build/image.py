"""The files that make up the agent on one kind of board."""

import ast
import re
import subprocess
import tempfile
import zlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple

from tsra_agent import VERSION
from tsra_emulator.compiler.sources import closure, is_package, stripped, text_of
from tsra_host.boards.build import sources
from tsra_host.boards.build.flat import flat_source, squeezed
from tsra_host.boards.build.sources import LOOP, PORT, Unsupported

OWN_FOLDER = "_tsra"
OWN_PATH = re.compile(r"_tsra/.*|_tsra_\d+\.py")
MAIN = "main.py"
MAIN_HEADER = "# Written by `tsra flash`, version {}, checksum {:08x}\n"
MAIN_PATTERN = re.compile(
    rb"# Written by `tsra flash`, version (\S+), checksum (\w{8})\n(.*)", re.S
)

Form = Literal["mpy", "source", "flat source"]
Files = dict[str, bytes]  # by path; a folder's path ends in "/"


class Target(NamedTuple):
    """What a board says of itself."""

    machine: str
    platform: str
    version: tuple[int, int, int]
    mpy_version: int  # 0 where it loads none, or does not say
    has_folders: bool
    is_microbit: bool

    @property
    def micropython(self) -> str:
        return ".".join(map(str, self.version))


class Image:
    """Gives the firmware's files, then each scheme's, with none twice."""

    def __init__(self, target: Target, source_only: bool = False) -> None:
        self.form: Form = "flat source"
        if target.has_folders:
            precompiled = not source_only and target.mpy_version == mpy_cross_version()
            self.form = "mpy" if precompiled else "source"
        self._port = PORT
        if target.is_microbit:
            self._port = "tsra_firmware.ports.microbit"
        elif target.platform == "esp32":
            self._port = "tsra_firmware.ports.polled"
        self._given: set[str] = set()

    def main(self) -> bytes:
        launcher = "flat" if self.form == "flat source" else "packages"
        body = squeezed(stripped(f"tsra_firmware.launchers.{launcher}")).encode()
        return MAIN_HEADER.format(VERSION, zlib.crc32(body)).encode() + body

    def firmware(self) -> Files:
        if self.form == "flat source":
            return {f"_tsra_{sources.CORE_KEY}.py": flat_source(self._port, None).encode()}
        return self._modules(closure(LOOP))

    def scheme(self, name: str) -> Files:
        """Return a scheme's files. The last is its own, and without that it counts as absent."""
        key, entries = sources.scheme_key(name), sources.entries_of(name)
        if self.form == "flat source":
            return {f"_tsra_{key}.py": flat_source(self._port, name).encode()}
        entry_point = "from tsra_firmware.device import scheme\n" + "".join(
            f"from {module} import {function}\nscheme.append({function})\n"
            for module, function in entries
        )
        files = self._modules(closure(*(module for module, _ in entries)))
        return files | self._file(f"scheme_{key}", entry_point)

    def _modules(self, modules: Iterable[str]) -> Files:
        files: Files = {}
        for module in sorted(set(modules) - self._given):
            origin = self._port if module == PORT else module
            stem = module.replace(".", "/") + "/__init__" * is_package(module)
            if self.form == "mpy":
                files |= self._file(stem, text_of(origin))
            else:
                files |= self._file(stem, ast.unparse(stripped(origin)) + "\n")
            self._given.add(module)
        return files

    def _file(self, stem: str, text: str) -> Files:
        path = PurePosixPath(OWN_FOLDER, stem)
        folders = [f"{folder}/" for folder in reversed(path.parents[:-1])]
        files = {folder: b"" for folder in folders if folder not in self._given}
        self._given.update(folders)
        if self.form == "mpy":
            return files | {f"{path}.mpy": compiled(f"{stem}.py", text)}
        return files | {f"{path}.py": text.encode()}


def installed_version(main: bytes | None) -> str | None:
    """Return the version that wrote this main.py, or None if it is a user's or has been edited."""
    found = MAIN_PATTERN.fullmatch(main or b"")
    if found and found[2] == b"%08x" % zlib.crc32(found[3]):
        return found[1].decode("ascii", "replace")
    return None


@cache
def mpy_cross_version() -> int | None:
    """Return the .mpy version that can be made here, or None where mpy-cross does not run."""
    try:
        found = re.search(r"mpy v(\d+)", _mpy_cross("--version").stdout)
    except (ImportError, OSError, SystemExit):  # it exits on import if it has no binary
        return None
    return int(found[1]) if found else None


@cache
def compiled(name: str, text: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        source, output = Path(scratch, "in.py"), Path(scratch, "out.mpy")
        source.write_text(text, encoding="utf-8")
        done = _mpy_cross("-s", name, "-o", str(output), str(source))
        if done.returncode:
            why = ", ".join(re.findall(r"line \d+|\w+Error.*", done.stderr)) or done.stderr.strip()
            raise Unsupported(f"MicroPython cannot compile {name}: {why}")
        return output.read_bytes()


def _mpy_cross(*arguments: str) -> subprocess.CompletedProcess[str]:
    import mpy_cross

    mpy_cross.fix_perms()
    return subprocess.run([mpy_cross.mpy_cross, *arguments], capture_output=True, text=True)
