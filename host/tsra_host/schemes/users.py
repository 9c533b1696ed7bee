"""A user's own scheme, behind checks that name the cause when it does something unexpected."""

import inspect
import math
import sys
from array import array
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import msgpack

from tsra_emulator.network.protocol import MAX_FRAME_BYTES, is_report
from tsra_emulator.plan import Report
from tsra_host.errors import BadInput, printable
from tsra_host.native_types import native

LEFT_OUT = "left_out"  # the key of a description that says what the record could not hold
MAX_SENT_BYTES = MAX_FRAME_BYTES - 4096  # the rest is for the counters and the envelope


class SchemeError(Exception):
    """The scheme broke its contract."""


class UsersScheme:
    def __init__(self, name: str, parts: Any) -> None:
        self._name = name
        self._parts = parts
        self._create: Any = getattr(parts, "create", None)
        self._decide: Any = getattr(parts, "decide", None)
        self._observe: Any = getattr(parts, "observe", None)
        self._check_functions(create=self._create, decide=self._decide, observe=self._observe)
        self.INTEGER = bool(getattr(parts, "INTEGER", False))
        # Numba and boards need the functions themselves.
        self.decide = self._decide if self.INTEGER else self._checked_decide
        self.observe = self._observe if self.INTEGER else self._checked_observe
        if hasattr(parts, "describe"):
            self.describe = self._checked_describe
        self._defaults = getattr(parts, "DEFAULTS", {})
        self.DEFAULTS = self._checked_defaults()

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_parts"), name)

    def create(self, settings: dict[str, Any]) -> Any:
        unsent = {key: value for key, value in self._defaults.items() if settings.get(key) is None}
        try:
            memory = self._create(settings | unsent)
        except SystemExit as error:
            raise _exited(error) from None
        if self.INTEGER:
            try:
                array("i").extend(memory)
            except (TypeError, OverflowError):
                raise ValueError(
                    f'create() returned {_sketch(memory)}; with INTEGER it must be an array("i")'
                ) from None
        return memory

    def _check_functions(self, **functions: Callable[..., Any] | None) -> None:
        for part, function in functions.items():
            if not callable(function):
                raise BadInput(f"the scheme {self._name!r} has no {part}(); see docs/schemes.md")
            if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
                raise BadInput(
                    f"{part}() of the scheme {self._name!r} would never run; remove async and yield"
                )

    def _checked_defaults(self) -> dict[str, Any]:
        """A default that no record or message can hold stands as None, until `create`."""
        if not isinstance(self._defaults, Mapping):
            raise BadInput(f"DEFAULTS of the scheme {self._name!r} must be a dict")
        defaults = native(self._defaults)
        for key, value in defaults.items():
            if key.endswith(("_q16", "_q28")) and type(value) is not int:
                raise BadInput(
                    f"{key} in DEFAULTS of the scheme {self._name!r} is fixed-point, and must be"
                    " an int; or drop the name's ending"
                )
        return {key: value if _is_scalar(value) else None for key, value in defaults.items()}

    def _checked_decide(self, memory: Any, queue: Any) -> bool:
        try:
            answer = self._decide(memory, queue)
        except SystemExit as error:
            raise _exited(error) from None
        if answer is True or answer is False:
            return answer
        try:
            sends = bool(answer)
        except Exception:  # an array of several values, say
            raise SchemeError(
                f"decide() returned {_sketch(answer)}; return True or False"
            ) from None
        if sends and not isinstance(native(answer), int) and native(answer) not in (1, [1]):
            self._warn(
                f"decide() returned {_sketch(answer)}, which counts as True; return True or False"
            )
        return sends

    def _checked_observe(self, memory: Any, queue: Any, observation: int, winner: int) -> None:
        try:
            self._observe(memory, queue, observation, winner)
        except SystemExit as error:
            raise _exited(error) from None

    def _checked_describe(self, memory: Any) -> dict[str, Any]:
        """A run is not lost for the sake of its description."""
        try:
            learned = _finite(native(self._parts.describe(memory)))
        except (Exception, SystemExit) as error:
            return self._leaving_out({}, f"describe() failed: {describe_crash(error)}")
        if not isinstance(learned, dict):
            return self._leaving_out({}, f"describe() returned {_sketch(learned)}, not a dict")
        if unfit := [key for key, value in learned.items() if not _fits_a_record(key, value)]:
            return self._leaving_out(
                {key: value for key, value in learned.items() if key not in unfit},
                f"describe() returned {', '.join(unfit)[:200]}, which a record cannot hold; use"
                " numbers and short text, in at most two levels of lists and dicts",
            )
        return learned

    def _leaving_out(self, learned: dict[str, Any], cause: str) -> dict[str, Any]:
        self._warn(cause)
        return learned | {LEFT_OUT: cause[:500]}

    def _warn(self, problem: str) -> None:
        _warn_once(f"the scheme {self._name}: {problem}")


def sendable(report: Report) -> Report:
    """Drop a description that would have the access point refuse the counters along with it."""
    if len(msgpack.packb(report.get("learned"))) <= MAX_SENT_BYTES:
        return report
    cause = f"describe() returned too much; a process sends at most {MAX_SENT_BYTES >> 10} KB"
    _warn_once(cause)
    return report | {"learned": {LEFT_OUT: cause}}


@cache
def _warn_once(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)


def describe_crash(error: BaseException) -> str:
    """Say in one line what a scheme raised, and where."""
    place = error.__traceback__
    while place and place.tb_next:
        place = place.tb_next
    if place is None or place.tb_frame.f_globals is globals():
        return str(error)
    where = f"{Path(place.tb_frame.f_code.co_filename).name}:{place.tb_lineno}"
    return f"{type(error).__name__} at {where}: {error}"


def _exited(error: SystemExit) -> SchemeError:
    return SchemeError(f"it called exit({error.code!r})").with_traceback(error.__traceback__)


def _sketch(value: Any) -> str:
    return "None" if value is None else f"a value of type {type(value).__name__}"


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict) and _fits_a_record("", value)


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _fits_a_record(key: str, value: Any) -> bool:
    try:
        msgpack.packb(value)  # which refuses huge integers and broken text
    except (TypeError, ValueError, OverflowError):
        return False
    return is_report({"learned": {key: value}}) and (key != "q_q16" or isinstance(value, list))
