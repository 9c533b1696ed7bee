"""Brings a board from any state to a fresh start, with one scheme's code loaded."""

from tsra_firmware import wire
from tsra_host.boards.build.sources import scheme_key
from tsra_host.boards.line import BoardAtPrompt, BoardFailed, BoardLost, Line
from tsra_host.errors import BadInput

FIRST_LOOK_S = 0.3
BOOT_PATIENCE_S = 10.0  # a boot.py may wait for Wi-Fi
RESETS = 4  # noise can spoil one


class Unfit(BadInput):
    """The board cannot run this device."""


def load_scheme_on(line: Line, name: str) -> None:
    """A board that has been used is reset first, so that every run gets the same clean heap."""
    line.resumes = False
    for resets in range(RESETS + 1):
        if resets:
            line.soft_reset()
        try:
            # The first answer may be the repeat of one to an earlier bridge.
            line.ask(wire.READ, wire.SCHEME_KEY, BOOT_PATIENCE_S if resets else FIRST_LOOK_S)
            if not line.ask(wire.READ, wire.SCHEME_KEY):
                _load(line, name)
                line.resumes = True
                return
        except (BoardAtPrompt, BoardFailed):
            continue
        except BoardLost:
            if resets:
                break
    raise BadInput(
        f"the agent does not answer on {line.device}; install it: tsra flash {line.device}"
    )


def _load(line: Line, name: str) -> None:
    line.ask(wire.LOAD, scheme_key(name))
    if line.ask(wire.READ, wire.SCHEME_LOADED, BOOT_PATIENCE_S):
        return
    problem = line.printed_exception() or ""
    if problem.startswith("MemoryError"):
        raise Unfit(f"the code of {name} does not fit in the heap of the board on {line.device}")
    is_missing = not problem or problem.startswith("OSError") or "scheme_" in problem
    trouble = "lacks it, or has it from another version" if is_missing else f"raised {problem}"
    raise Unfit(
        f"cannot load {name}: the board on {line.device} {trouble};"
        f" install it: tsra flash {line.device} --scheme {name}"
    )
