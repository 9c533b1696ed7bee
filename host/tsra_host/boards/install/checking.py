"""Goes from port to prompt to file system to agent to round trip, and reports each step."""

import contextlib
import itertools
import platform
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import serial

from tsra_agent import VERSION
from tsra_host.boards.build.image import installed_version, mpy_cross_version
from tsra_host.boards.cable.board import Board
from tsra_host.boards.cable.line import BoardFailed, Line
from tsra_host.boards.cable.loading import NeedsFlash, start_agent, started_by_hand
from tsra_host.boards.install.flashing import trial_device
from tsra_host.boards.install.listing import installed_schemes, misplaced_main
from tsra_host.boards.serial import prompt
from tsra_host.boards.serial.connection import BoardLost, Connection, say_nothing
from tsra_host.boards.serial.diagnosis import BoardFull, text_of
from tsra_host.boards.serial.filesystem import Remote
from tsra_host.boards.serial.finding import connect
from tsra_host.boards.serial.ports import Say, usb_port_at
from tsra_host.errors import TsraError

PROBE_FILE = "_tsra_0000.py"  # no scheme has this name, and a flash would remove it
PROBE_CONTENT = bytes(range(256))
WIDTH = 80
LINES_SHOWN = 40

# Our own half of the talk, and the prompts that it draws.
CHATTER = re.compile(
    r"[#$][0-o]{10}|raw REPL; CTRL-B to exit|>*OK\d{6}\n|>*OK$|>>> ?|\x04>?"
    r'|Type "help\(\)" for more information\.',
    re.MULTILINE,
)
BANNER = re.compile(r"MicroPython v?\d")

Outcome = Literal["ok", "warning", "FAILED", "not tried"]


@dataclass
class Step:
    name: str
    outcome: Outcome = "not tried"
    detail: str = ""


@dataclass
class CheckReport:
    port: str
    host: str
    passed: bool = True
    steps: list[Step] = field(default_factory=list)
    printed: list[str] = field(default_factory=list)

    def as_text(self) -> str:
        lines = [f"tsra boards --check {self.port}", *textwrap.wrap(self.host, WIDTH), ""]
        for step in self.steps:
            head = f"{step.outcome:<10}{step.name:<13}"
            wrapped = textwrap.wrap(step.detail, WIDTH - len(head), break_on_hyphens=False)
            lines.append((head + ("\n" + " " * len(head)).join(wrapped)).rstrip())
        if self.printed:
            lines += ["", "The board printed:", *(f"  | {line}" for line in self.printed)]
        return "\n".join(lines)


def check_board(
    port_name: str, say: Say = say_nothing, radio: Callable[[Remote], str] | None = None
) -> CheckReport:
    """Leave the board's files as they were, and its main.py running.

    `radio` is a step in place of those of the serial agent.
    """
    report = CheckReport(port_name, _host())
    with contextlib.ExitStack() as stack:
        check = _Check(port_name, say, stack)
        actions: dict[str, Callable[[], str]] = {
            "port": check.port,
            "prompt": check.prompt,
            "file system": check.file_system,
        }
        if radio:
            actions["radio"] = lambda: radio(check.remote)
        else:
            actions |= {"agent": check.agent, "round trip": check.round_trip}
        for name, action in actions.items():
            report.steps.append(_tried(name, action) if report.passed else Step(name))
            report.passed &= report.steps[-1].outcome != "FAILED"
        report.printed = check.finish()
    return report


class _Warning(Exception):
    """The step works, but not as it should."""


class _Check:
    def __init__(self, port_name: str, say: Say, stack: contextlib.ExitStack) -> None:
        self._port_name, self._say, self._stack = port_name, say, stack
        self._connection: Connection | None = None

    def port(self) -> str:
        connection = self._stack.enter_context(connect(self._port_name, self._say))
        self._connection, self.remote, self._line = (
            connection,
            Remote(connection),
            Line(connection),
        )
        usb, settings = usb_port_at(connection.device), connection.settings
        kind = f"USB {usb.vid:04x}:{usb.pid:04x} {usb.product or ''}".strip() if usb else "not USB"
        dtr, rts = ("on" if level else "off" for level in (settings.dtr, settings.rts))
        return f"{connection.device}, {kind}, DTR {dtr}, RTS {rts}"

    def prompt(self) -> str:
        target = self.remote.target()
        loads = f".mpy version {target.mpy_version}" if target.mpy_version else "source only"
        return f"MicroPython {target.micropython} on {target.machine} ({target.platform}), {loads}"

    def file_system(self) -> str:
        remote = self.remote
        survey = self._survey = remote.survey()
        try:
            remote.write({PROBE_FILE: PROBE_CONTENT})
        except BoardFull as error:  # an agent that is installed runs all the same
            raise _Warning(str(error)) from error
        finally:
            if remote.is_reachable:
                remote.remove([PROBE_FILE])
        facts = ["written and read back", "folders" if survey.target.has_folders else "flat"]
        if sizes := remote.ask("hasattr(os,'statvfs') and os.statvfs('.')"):
            facts.append(f"{sizes[0] * sizes[3]:,} bytes free")
        facts += [f"has {name}" for name in ("boot.py", "main.py") if name in survey.paths]
        return ", ".join(facts)

    def agent(self) -> str:
        line, version = self._line, installed_version(self._survey.main_start)
        if trouble := misplaced_main(self._survey, line.connection.name):
            raise TsraError(trouble)
        if not version:
            raise NeedsFlash("the board has no agent", line)
        self.remote.let_go()
        started_at = line.connection.now_s
        start_agent(line)
        line.connection.keep_heard()
        self._schemes = installed_schemes(self._survey)
        if not self._schemes:
            raise NeedsFlash(f"agent {version} has no scheme of this version of tsra", line)
        if line.start_trouble:
            raise _Warning(started_by_hand(line))
        return (
            f"{version}, answers {line.connection.now_s - started_at:.1f} s after a reset, with"
            f" {', '.join(self._schemes)}"
        )

    def round_trip(self) -> str:
        board = Board(self._line, trial_device(self._schemes[0]))
        return (
            f"{1000 * board.round_trip_s:.2f} ms a slot; {self._schemes[0]} decides as on the host,"
            f" with {board.free_heap():,} bytes of heap free"
        )

    def finish(self) -> list[str]:
        """Start the board's program again, and return what it printed during the check."""
        if not self._connection:
            return []
        self._connection.keep_heard()
        printed = _readable(self._connection.transcript)
        if self.remote.is_reachable:
            with contextlib.suppress(TsraError):
                prompt.restart(self._connection)
        return printed


def _tried(name: str, action: Callable[[], str]) -> Step:
    try:
        return Step(name, "ok", action())
    except _Warning as warning:
        return Step(name, "warning", str(warning))
    except BoardLost as error:
        return Step(name, "FAILED", f"the board {error}")
    except BoardFailed as error:
        return Step(name, "FAILED", f"the board raised {error}")
    except TsraError as error:
        return Step(name, "FAILED", str(error))


def _host() -> str:
    mpy = mpy_cross_version()
    return (
        f"tsra {VERSION}, Python {platform.python_version()}, pyserial {serial.VERSION},"
        f" {f'.mpy version {mpy}' if mpy else 'no mpy-cross'}, {platform.platform(terse=True)}"
    )


def _readable(transcript: bytes) -> list[str]:
    text = CHATTER.sub("", text_of(transcript))
    lines = [line for line in text.split("\n") if line.strip(" >")]
    # Every knock draws the banner.
    lines = [
        line for at, line in enumerate(lines) if not (BANNER.match(line) and line in lines[:at])
    ]
    counted = [(line, len(list(same))) for line, same in itertools.groupby(lines)]
    shown = [line[:200] + f" ({count} times)" * (count > 1) for line, count in counted]
    if len(shown) <= LINES_SHOWN:
        return shown
    return [*shown[: LINES_SHOWN // 2], "...", *shown[-LINES_SHOWN // 2 :]]
