"""A board's files and facts, through mpremote's command line."""

import ast
import contextlib
import os
import re
import subprocess
import sys
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tsra_host.boards.build.flat import squeezed
from tsra_host.boards.build.image import OWN_FOLDER, Target
from tsra_host.boards.build.sources import stripped
from tsra_host.boards.line import BoardLost, Line
from tsra_host.errors import TsraError

HELPERS = "tsra_firmware.files"
SILENCE_S = 60.0
MAIN_BYTES_READ = 700  # more than either launcher

# The micro:bit drops input beyond its 64-byte buffer, and the REPL has no flow control. So every
# statement must fit in that buffer, and mpremote waits for one to end before it sends the next.
STATEMENT_BYTES = 60

FULL = re.compile(r"ENOSPC|OSError: (\[Errno )?28\b|No space left|no more storage space")


class BoardFull(TsraError):
    """The file system has no room."""


class Survey(NamedTuple):
    target: Target
    paths: list[str]  # the top level, then the agent's folder, deepest first
    main_start: bytes | None


class Remote:
    def __init__(self, port_name: str) -> None:
        """Check that the port is free and that MicroPython answers, which mpremote cannot tell."""
        with Line(port_name) as line:
            self.device = line.device
            try:
                line.reach_prompt()
            except BoardLost as error:
                raise TsraError(f"the board on {self.device} {error}") from error
        self._has_folders = False

    def survey(self) -> Survey:
        calls = _exec("identify()", f"survey({OWN_FOLDER!r},{MAIN_BYTES_READ})")
        facts, paths, main_start = self._run(["identify", "survey", "walk", "has_module"], calls)
        target = Target(*facts)
        self._has_folders = target.has_folders
        return Survey(target, paths, main_start)

    def write(self, files: Mapping[str, bytes], on_file: Callable[[str], None]) -> None:
        """Write files and verify them. A path that ends in "/" is a folder to make."""
        with tempfile.TemporaryDirectory() as scratch:
            commands = []
            for number, (path, content) in enumerate(files.items()):
                if path.endswith("/"):
                    commands += _exec(f"os.mkdir({path[:-1]!r})")
                    continue
                if self._has_folders:
                    Path(scratch, str(number)).write_bytes(content)
                    commands += ["cp", "--force", str(number), f":{path}", "+"]
                else:  # `cp` needs os.stat, which these boards lack
                    pieces = _statements("w(%r)", content)
                    commands += _exec(f"f=open({path!r},'wb');w=f.write", *pieces, "f.close()")
                commands += _exec(f"check({path!r})")
            due = [path for path in files if not path.endswith("/")]
            pending = iter(due)
            sums = self._run(["check"], commands, scratch, lambda: on_file(next(pending)))
        for path, found in zip(due, sums, strict=True):
            if found != divmod(zlib.adler32(files[path]), 1 << 16):
                raise TsraError(f"{path} reads back wrong from {self.device}; try another cable")

    def remove(self, paths: Sequence[str]) -> None:
        calls = (f"os.rmdir({p[:-1]!r})" if p[-1] == "/" else f"os.remove({p!r})" for p in paths)
        if paths:
            self._run([], _exec(*calls))

    def are_equal(self, one: str, other: str) -> bool:
        first, second = self._run(["check"], _exec(f"check({one!r})", f"check({other!r})"))
        return bool(first == second)

    def copy(self, source: str, target: str) -> None:
        calls = _exec(f"copy({source!r},{target!r})", f"check({source!r})", f"check({target!r})")
        first, second = self._run(["copy", "check"], calls)
        if first != second:
            raise TsraError(f"the copy of {source} on {self.device} reads back wrong; try again")

    def restart(self) -> None:
        """Leave the board running its main.py, which mpremote does not."""
        with Line(self.device) as line, contextlib.suppress(BoardLost):
            line.soft_reset()

    def _run(
        self,
        helpers: list[str],
        commands: list[str],
        folder: str | None = None,
        on_answer: Callable[[], None] = lambda: None,
    ) -> list[Any]:
        """Define the helpers on the board, run mpremote's commands, and return the answers."""
        # A small board needs a clean heap each time. On others that would only rerun boot.py.
        reset = ["resume"] if self._has_folders else ["soft-reset"]
        device = (
            self.device if "://" in self.device or os.name == "nt" else Path(self.device).absolute()
        )
        connect = [sys.executable, "-P", "-u", "-m", "mpremote", "connect", f"port:{device}"]
        answers: list[Any] = []
        chatter: list[str] = []
        for line in _output_of([*connect, *reset, *self._definitions(helpers), *commands], folder):
            if line.startswith("="):
                answers.append(ast.literal_eval(line[1:]))
                on_answer()
            elif line == "":
                last = chatter[-1] if chatter else "it fell silent"
                if FULL.search("\n".join(chatter)):
                    raise BoardFull(last)
                raise TsraError(f"mpremote failed on {self.device}: {last}; run the command again")
            elif line.strip():
                chatter.append(line.strip())
        return answers

    def _definitions(self, helpers: list[str]) -> list[str]:
        wanted = {*helpers, "answer"} if helpers else set()
        commands = []
        for node in stripped(HELPERS).body:
            if isinstance(node, ast.FunctionDef) and node.name not in wanted:
                continue
            source = squeezed(node)
            if self._has_folders or len(source) <= STATEMENT_BYTES:
                commands += _exec(source)
            else:
                commands += _exec("s=b''", *_statements("s+=%r", source.encode()), "exec(s)")
        return commands


def _exec(*statements: str) -> list[str]:
    return [word for statement in statements for word in ("exec", statement)]


def _statements(template: str, data: bytes) -> Iterator[str]:
    while data:
        length = STATEMENT_BYTES
        while len(template % data[:length]) > STATEMENT_BYTES:
            length -= 1
        yield template % data[:length]
        data = data[length:]


def _output_of(command: list[str], folder: str | None) -> Iterator[str]:
    """Yield a command's lines, then an empty string if it failed or hung."""
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        assert process.stdout
        while True:
            watchdog = threading.Timer(SILENCE_S, process.kill)
            watchdog.start()
            try:
                line = process.stdout.readline()
            except BaseException:
                process.kill()
                raise
            finally:
                watchdog.cancel()
            if not line:
                break
            yield line
    if process.returncode:
        yield ""
