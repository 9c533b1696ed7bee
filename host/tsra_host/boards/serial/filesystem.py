"""A board's files and facts, over one connection that gets hold of the board again if it must."""

import ast
import base64
import contextlib
import functools
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from tsra_emulator.compiler.sources import stripped
from tsra_host.boards.build.flat import squeezed
from tsra_host.boards.build.image import MAIN, OWN_FOLDER, Target
from tsra_host.boards.serial import prompt
from tsra_host.boards.serial.connection import BoardLost, BoardUnplugged, Connection
from tsra_host.boards.serial.diagnosis import CIRCUITPYTHON, IS_CIRCUITPYTHON, file_system_error
from tsra_host.boards.serial.diagnosis import BoardFull as BoardFull
from tsra_host.boards.serial.finding import connect
from tsra_host.boards.serial.repl import STATEMENT_BYTES, BoardRaised, CutOff, Repl
from tsra_host.errors import BadInput, TsraError

HELPERS = "tsra_firmware.files"
OWN_MAIN_START = b"# Written by `tsra flash`"
MAIN_BYTES_READ = 200  # at a time, for the sake of small heaps
LARGE_STATEMENT_BYTES = 240  # boards with folders buffer 256 bytes or more
BASE64_BYTES = 168  # fills such a statement
ATTEMPTS = 4  # in a row, without one more file written

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Survey(NamedTuple):
    target: Target
    paths: list[str]  # the top level, then the agent's folder, deepest first
    main_start: bytes | None  # all of a main.py that tsra wrote


def resumes(
    method: Callable[Concatenate["Remote", Arguments], Result],
) -> Callable[Concatenate["Remote", Arguments], Result]:
    @functools.wraps(method)
    def resuming(remote: "Remote", /, *args: Arguments.args, **keys: Arguments.kwargs) -> Result:
        return remote.resuming(lambda: method(remote, *args, **keys))

    return resuming


class Remote:
    def __init__(self, port_name: str | Connection) -> None:
        """A port that is given by name is closed again by `restart`."""
        self.connection = connect(port_name) if isinstance(port_name, str) else port_name
        self.is_reachable = True  # until an attempt to get hold of the board fails
        self.can_rename = False
        self._closes = isinstance(port_name, str)
        self._repl = Repl(self.connection)
        self._is_held = self._is_resuming = self._has_base64 = False
        self._present: set[str] = set()  # a listing takes long, so `write` goes by the last one
        self._written: set[str] = set()

    @property
    def device(self) -> str:
        return self.connection.device

    def resuming(self, step: Callable[[], Result]) -> Result:
        """Do a step, from its start again whenever it is cut off. It must be able to bear that."""
        if self._is_resuming:
            return step()
        self._is_resuming = True
        try:
            return self._attempt(step)
        finally:
            self._is_resuming = False

    @resumes
    def run(self, source: str) -> None:
        try:
            self._repl.run(source)
        except BoardRaised as error:
            raise file_system_error(self.device, error.exception) or error from None

    @resumes
    def ask(self, expression: str) -> Any:
        try:
            return self._repl.ask(expression)
        except BoardRaised as error:
            raise file_system_error(self.device, error.exception) or error from None

    @resumes
    def target(self) -> Target:
        return self._target

    @resumes
    def survey(self) -> Survey:
        paths = self.paths()
        return Survey(self._target, paths, self._main_start() if MAIN in paths else None)

    def paths(self) -> list[str]:
        paths: list[str] = self.ask(f"survey({OWN_FOLDER!r})")
        self._present = set(paths)
        return paths

    @resumes
    def write(
        self, files: Mapping[str, bytes], on_file: Callable[[str], None] = lambda path: None
    ) -> None:
        """Write and verify the files that differ. A path that ends in "/" is a folder to make."""
        for path, content in files.items():
            if not path.endswith("/"):
                if path not in self._present or not self.holds(path, content):
                    self._write_file(path, content)
                on_file(path)
            elif path not in self._present:
                self.run(f"os.mkdir({path[:-1]!r})")
            self._present.add(path)

    @resumes
    def remove(self, paths: Sequence[str]) -> None:
        present = self.paths() if paths else []
        for path in (path for path in paths if path in present):
            self.run(f"os.rmdir({path[:-1]!r})" if path[-1] == "/" else f"os.remove({path!r})")
            self._present.discard(path)

    def holds(self, path: str, content: bytes) -> bool:
        return self._sums(path) == (len(content), *divmod(zlib.adler32(content), 1 << 16))

    def are_equal(self, one: str, other: str) -> bool:
        return self._sums(one) == self._sums(other)

    def is_start_of(self, one: str, other: str) -> bool:
        sums = self._sums(one)
        return sums == self._sums(other, sums[0])

    @resumes
    def copy(self, source: str, target: str) -> None:
        self.run(f"copy({source!r},{target!r})")
        if not self.are_equal(source, target):
            raise CutOff(f"has a fault in its flash: the copy of {source} reads back wrong")

    def let_go(self) -> None:
        """Note that the board is about to run other code, so that the next step starts afresh."""
        if self._is_held:
            self.run("hasattr(os,'sync') and os.sync()")  # an STM32 holds writes back for seconds
        self._is_held = False

    def restart(self) -> None:
        """Leave the board running its main.py."""
        self.let_go()
        prompt.restart(self.connection)
        if self._closes:
            self.connection.close()

    def _attempt(self, step: Callable[[], Result]) -> Result:
        failures = 0
        while True:
            written = len(self._written)
            try:
                if not self._is_held:
                    self._take_hold()
                return step()
            except BoardLost as error:
                self._is_held = False
                failures = 1 if len(self._written) > written else failures + 1
                if failures == ATTEMPTS:
                    raise TsraError(self._why_cut_off(error)) from error
                self.connection.say(f"The board on {self.device} {_first_part(error)}; resuming")

    def _why_cut_off(self, error: BoardLost) -> str:
        trouble = f"the board on {self.device} {error}"
        if isinstance(error, BoardUnplugged) or "restarted" in str(error):
            return (
                f"{trouble}, {ATTEMPTS} times in a row; check its cable and supply, and any"
                " watchdog that boot.py starts"
            )
        if "MemoryError" in str(error):
            return f"{trouble}; boot.py leaves too little of its heap free"
        if isinstance(error, BoardRaised):
            return f"{trouble}; what it is sent may arrive garbled, so try another cable"
        return trouble

    def _take_hold(self) -> None:
        self.is_reachable = False
        prompt.take_hold(self.connection)
        self.is_reachable = True
        self._repl.statement_bytes = STATEMENT_BYTES
        about = self._repl.run("import sys;print(sys.implementation)")
        if IS_CIRCUITPYTHON.search(self.connection.transcript + about):
            raise BadInput(f"the board on {self.device} {CIRCUITPYTHON}")
        for source in _helpers():
            self.run(source)
        self._target = Target(*self.ask("identify()"))
        self.can_rename = self.ask("hasattr(os,'rename')")
        # With the "u", it is the built-in module, and not a library's slow one in Python.
        self._has_base64 = self._target.has_folders and self.ask("has_module('ubinascii')")
        if self._target.has_folders:
            self._repl.statement_bytes = LARGE_STATEMENT_BYTES
        if self._has_base64:
            self.run("from ubinascii import a2b_base64 as _d")
        self.run("del identify,has_module")
        self.paths()
        self._is_held = True

    def _main_start(self) -> bytes:
        self.run(f"_f=open({MAIN!r},'rb')")
        start: bytes = self.ask(f"_f.read({MAIN_BYTES_READ})")
        while start.startswith(OWN_MAIN_START) and (
            more := self.ask(f"_f.read({MAIN_BYTES_READ})")
        ):
            start += more
        self.run("_f.close()")
        return start

    def _write_file(self, path: str, content: bytes) -> None:
        self.run(f"_f=open({path!r},'wb');_w=_f.write")
        try:
            for statement in self._writes(content):
                self.run(statement)
        except BoardFull:
            with contextlib.suppress(TsraError):
                self.run("_f.close()")  # or FAT would never get the file's blocks back
            raise
        self.run("_f.close()")
        if not self.holds(path, content):
            raise CutOff(f"gets garbled data: {path} reads back wrong; try another cable")
        self._written.add(path)

    def _writes(self, content: bytes) -> Iterable[str]:
        if not self._has_base64:
            return self._repl.statements("_w(%r)", content)
        pieces = (content[at : at + BASE64_BYTES] for at in range(0, len(content), BASE64_BYTES))
        return (f"_w(_d({base64.b64encode(piece)!r}))" for piece in pieces)

    def _sums(self, path: str, most: int = -1) -> tuple[int, ...]:
        return tuple(self.ask(f"check({path!r},{most})"))


@functools.cache
def _helpers() -> list[str]:
    statements: list[ast.stmt] = stripped(HELPERS).body
    return [squeezed(statement) for statement in statements]


def _first_part(error: Exception) -> str:
    return str(error).partition("; ")[0]
