"""Brings a board from any state to a fresh start, with one scheme's code loaded."""

import contextlib
import re

from tsra_firmware import wire
from tsra_host.boards.build.sources import RELEASED_KEYS, scheme_key
from tsra_host.boards.cable.line import BoardAtPrompt, BoardFailed, BoardLost, Line
from tsra_host.boards.serial import prompt
from tsra_host.boards.serial.connection import BoardUnplugged, Connection
from tsra_host.boards.serial.diagnosis import (
    CIRCUITPYTHON,
    IS_CIRCUITPYTHON,
    tracebacks,
    why_main_did_not_run,
)
from tsra_host.boards.serial.repl import CutOff, Repl
from tsra_host.errors import BadInput

FIRST_LOOK_S = 0.3
LOAD_PATIENCE_S = 10.0
ATTEMPTS = 5  # noise can spoil one
OWN_HEADER = re.compile(rb"Written by `tsra flash`, version [^\s+]+(?:\+(\S+))?,")
RUN_MAIN = b"exec(open('main.py').read())\r"


class Unfit(BadInput):
    """The board cannot run this device."""


class NeedsFlash(Unfit):
    """`trouble` is the message without its advice, which the flasher cannot give."""

    def __init__(self, trouble: str, line: Line, options: str = "") -> None:
        super().__init__(f"{trouble}; install it: tsra flash {line.connection.name}{options}")
        self.trouble = trouble


def load_scheme_on(line: Line, name: str) -> None:
    """A board that has been used is reset first, so that every run gets the same clean heap."""
    line.resumes = False
    for attempt in range(ATTEMPTS):
        if attempt or not _is_fresh(line):
            start_agent(line)
        with contextlib.suppress(BoardAtPrompt, BoardFailed, BoardUnplugged):
            _load(line, name)
            line.resumes = True
            return
    raise BoardLost("stops whenever it loads a scheme")


def start_agent(line: Line) -> None:
    """Restart the board. If it does not start the agent, do that from its prompt and say why."""
    connection = line.connection
    line.start_trouble = None
    line.soft_reset()
    if _answers(line, patiently=True):
        return
    unprompted = connection.heard
    prompt.interrupt(connection, booting=True)
    printed = connection.heard
    connection.keep_heard()
    _check_main_is_the_agents(line, printed)
    prompt.leave_raw_prompt(connection)
    connection.forget()
    connection.write(RUN_MAIN)
    if not _answers(line):
        raised = [each.exception for each in tracebacks(printed) if each.file != "boot.py"]
        raised += [each.exception for each in tracebacks(connection.heard)]
        cause = line.printed_exception() or next(iter(raised), None)
        raise NeedsFlash(
            f"the agent on {line.device} does not start" + f" ({cause})" * bool(cause), line
        )
    by_noise = any(each.is_interrupt for each in tracebacks(unprompted))
    if not by_noise:
        line.start_trouble = why_main_did_not_run(
            printed, was_stopped=not prompt.PROMPT.search(unprompted)
        )


def started_by_hand(line: Line) -> str:
    return f"on {line.device}, {line.start_trouble}; tsra starts the agent from the prompt instead"


def _is_fresh(line: Line) -> bool:
    try:
        line.ask(wire.READ, wire.SCHEME_KEY, FIRST_LOOK_S)  # may repeat an earlier bridge's answer
        return not line.ask(wire.READ, wire.SCHEME_KEY)
    except (BoardLost, BoardFailed):
        return False


def _answers(line: Line, patiently: bool = False) -> bool:
    """Wait for a board that is starting. Its port may go away meanwhile."""
    connection = line.connection
    started_at, said = connection.now_s, False
    patience_s = connection.patience_s if patiently else LOAD_PATIENCE_S
    while (waited_s := connection.now_s - started_at) < patience_s:
        if patiently and waited_s >= prompt.SAY_AFTER_S and not said:
            said = True
            connection.say(
                f"Waiting up to {patience_s:g} s for the board on {line.device} to start"
            )
        try:
            line.ask(wire.READ, wire.SCHEME_KEY, min(prompt.SAY_AFTER_S, patience_s - waited_s))
            return True
        except BoardUnplugged:
            connection.reopen()
        except BoardAtPrompt:
            break
        except (BoardLost, BoardFailed):
            continue
    return False


def _check_main_is_the_agents(line: Line, printed: bytes) -> None:
    if IS_CIRCUITPYTHON.search(printed):
        raise BadInput(f"the board on {line.device} {CIRCUITPYTHON}")
    header = _header_of_main(line.connection)
    if not header:
        raise NeedsFlash(f"the agent does not answer on {line.device}", line)
    if role := header[1]:
        holds = f"the board on {line.device} is flashed as {role.decode(errors='replace')}"
        raise NeedsFlash(f"{holds}, and has no serial agent", line)


def _header_of_main(connection: Connection) -> re.Match[bytes] | None:
    for _ in range(ATTEMPTS):
        try:
            first_line = Repl(connection).run("print(open('main.py').readline())")
        except CutOff:
            prompt.interrupt(connection)
            continue
        if found := OWN_HEADER.search(first_line):
            return found
    return None


def _load(line: Line, name: str) -> None:
    trouble = "lacks it, or has it from another version"
    for key in filter(None, (scheme_key(name), RELEASED_KEYS.get(name))):
        line.ask(wire.LOAD, key)
        if line.ask(wire.READ, wire.SCHEME_LOADED, LOAD_PATIENCE_S):
            return
        problem = line.printed_exception() or ""
        if problem.startswith("MemoryError"):
            raise Unfit(
                f"the code of {name} does not fit in the heap of the board on {line.device}"
            )
        if problem and not problem.startswith("OSError") and "scheme_" not in problem:
            trouble = f"raised {problem}"
            break
    raise NeedsFlash(
        f"cannot load {name}: the board on {line.device} {trouble}", line, f" --scheme {name}"
    )
